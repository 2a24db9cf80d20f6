"""Published maps by name, from a stand-in for the archive."""

import hashlib

import pytest
from archive import serve
from maps.synthetic import SKIES, write_map

from bayestar_wf import DustMap
from bayestar_wf.cli import main
from bayestar_wf.errors import InputError
from bayestar_wf.io.checksums import Checksum
from bayestar_wf.io.dataverse import Record
from bayestar_wf.maps.published import MAPS, fetch_map

pytestmark = pytest.mark.filterwarnings("ignore:Configuration file not found")


def listing(*entries):
    return {"status": "OK", "data": {"latestVersion": {"files": [{"dataFile": entry} for entry in entries]}}}


@pytest.fixture
def server(tmp_path, monkeypatch):
    with serve(tmp_path, monkeypatch) as server:
        server.content = write_map(tmp_path / "original.h5", SKIES["field"]()).read_bytes()
        md5, size = hashlib.md5(server.content).hexdigest(), len(server.content)
        sha1 = {"type": "SHA-1", "value": hashlib.sha1(server.content).hexdigest()}
        server.listing = listing(
            {"id": 1, "filename": "bayestar2017.fits.gz", "persistentId": "", "filesize": 5, "md5": "0" * 32},
            {"id": 17, "filename": "bayestar2017.h5", "filesize": size, "md5": md5},
            {"id": 15, "persistentId": "doi:10.7910/DVN/40C44C/TERL5A", "filesize": size, "checksum": sha1},
        )
        pinned = MAPS["bayestar2019"]._replace(record=Record(19, Checksum("MD5", md5, size)))
        monkeypatch.setitem(MAPS, "bayestar2019", pinned)
        monkeypatch.setattr("bayestar_wf.io.dataverse.SERVER", server.url)
        monkeypatch.setattr("dustmaps.std_paths.data_dir", lambda: str(tmp_path / "dustmaps"))
        monkeypatch.setenv("DUST_DIR", str(tmp_path / "mwdust"))
        yield server


def put(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


@pytest.mark.parametrize(("year", "dataset"), [(19, None), (17, "LCYHJG"), (15, "40C44C")])
def test_a_map_is_downloaded_once_and_opens(server, tmp_path, capsys, year, dataset):
    path = fetch_map(f"bayestar20{year}")
    assert path == tmp_path / f"cache/maps/bayestar20{year}.h5" and path.read_bytes() == server.content
    assert "sightlines" in repr(DustMap(path))
    assert f"bayestar20{year}.h5: 100%" in capsys.readouterr().err
    for spelling in (f"Bayestar{year}", f"bayestar-{year} ", f"Green{year}", f"bayestar20{year}.h5"):
        assert fetch_map(spelling) == path
    asked = [f"/api/datasets/:persistentId?persistentId=doi:10.7910/DVN/{dataset}"] if dataset else []
    assert server.paths == [*asked, f"/api/access/datafile/{year}", "/storage"]
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["bayestar", "bayestar2018", "decaps", "", None])
def test_an_unknown_name(server, name):
    with pytest.raises(InputError, match="choose one of bayestar2019, bayestar2017, bayestar2015"):
        fetch_map(name)


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("bayestar2019", "data/deep/down/bayestar2019.h5"),
        ("bayestar2019", "dustmaps/bayestar/bayestar2019.h5"),
        ("bayestar2019", "mwdust/green19/bayestar2019.h5"),
        ("bayestar2015", "mwdust/green15/dust-map-3d.h5"),
    ],
)
def test_a_copy_is_used_where_it_lies_or_copied_to_the_directory(server, tmp_path, name, place):
    copy = put(tmp_path / place, server.content)
    assert fetch_map(name) == copy
    path = fetch_map(name, tmp_path / "mine")
    assert list((tmp_path / "mine").iterdir()) == [path] and path.read_bytes() == server.content
    assert not server.starts


def test_a_wrong_copy_is_left_alone(server, tmp_path, caplog):
    copy = put(tmp_path / "mwdust/green19/bayestar2019.h5", server.content[::-1])
    assert fetch_map("bayestar2019").read_bytes() == server.content
    assert f"{copy} does not have the expected MD5" in caplog.text and copy.read_bytes() == server.content[::-1]


def test_without_the_archive_only_a_whole_copy_is_used_unchecked(server, tmp_path, caplog):
    server.listing = 503
    put(tmp_path / "data/bayestar2017.h5", server.content[:-1000])
    with pytest.raises(InputError, match="503"):
        fetch_map("bayestar2017")
    copy = put(tmp_path / "dustmaps/bayestar/bayestar2017.h5", server.content)
    assert fetch_map("bayestar2017") == copy
    assert "is used unchecked" in caplog.text and len(server.paths) == 2


@pytest.mark.parametrize(
    ("answer", "tries", "cause"),
    [
        (503, 4, "503 Service Unavailable"),
        (404, 1, "404 Not Found"),
        (202, 1, "admits only browsers"),
        (b"<html>", 1, "not a list of files"),
        ({"data": []}, 1, "not a list of files"),
        (listing({"id": 1, "filename": "bayestar2017.h5", "filesize": 5, "md5": "none"}), 1, "not a list of files"),
        (listing(), 1, "no longer lists it"),
    ],
)
def test_a_failed_look_up_tells_how_to_do_without(server, tmp_path, answer, tries, cause):
    server.listing = answer
    cure = f"https://doi.org/10.7910/DVN/LCYHJG in a browser and save it as {tmp_path}/bayestar2017.h5"
    with pytest.raises(InputError, match=f"^bayestar2017.h5 could not be looked up.*{cause}.*{cure}.$"):
        fetch_map("bayestar2017", tmp_path)
    assert len(server.paths) == tries


@pytest.mark.parametrize("has_copy", [False, True])
def test_a_directory_that_cannot_be_written(server, tmp_path, has_copy):
    if has_copy:
        put(tmp_path / "data/bayestar2019.h5", server.content)
    with pytest.raises(InputError, match=r"cannot be (written|copied).*--directory"):
        fetch_map("bayestar2019", tmp_path / "original.h5/maps")


def test_a_map_is_not_downloaded_to_a_folder_that_will_vanish(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BAYESTAR_WF_CACHE", str(tmp_path / "original.h5"))
    with pytest.raises(InputError, match="the cache cannot be written"):
        fetch_map("bayestar2019")


def test_the_command_prints_only_the_path(server, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    server.faults = [{"status": 403}, {"cut": 1}]
    command = ["fetch", "Bayestar19", "--directory", "my maps", "--quiet"]
    assert main(command) == 1
    printed = capsys.readouterr()
    assert not printed.out and printed.err.count("\n") == 1 and "403 Forbidden" in printed.err
    assert main(command) == 0
    assert capsys.readouterr() == (f"{tmp_path}/my maps/bayestar2019.h5\n", "")
