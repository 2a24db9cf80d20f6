"""Stored files carry a format version, and a damaged one is never read as if it were sound."""

import json
import shutil

import h5py
import numpy as np
import pyarrow.parquet as pq
import pytest
from workflow.strip import WEST

from bayestar_wf.config import Config
from bayestar_wf.errors import InputError
from bayestar_wf.io.files import FORMAT_VERSION, VERSION_KEY, atomic, open_hdf5
from bayestar_wf.stages.row_files import open_rows, read_rows, write_rows
from bayestar_wf.stages.star_files import read_stars
from bayestar_wf.stages.surface_files import StoredSurfaces, surface_rows
from bayestar_wf.stages.tiling import is_whole, read_tiling
from bayestar_wf.stars.templates import Templates


def test_every_stored_file_has_a_format_version(unbroken):
    readers = {
        ".h5": lambda path: h5py.File(path).attrs[VERSION_KEY],
        ".parquet": lambda path: int(pq.read_schema(path).metadata[VERSION_KEY.encode()]),
        ".json": lambda path: json.loads(path.read_text())[VERSION_KEY],
    }
    files = [path for top in ("work", "results") for path in (unbroken / top).rglob("[!.]*") if path.is_file()]
    assert len(files) > 20
    assert {readers[path.suffix](path) for path in files} == {FORMAT_VERSION}


@pytest.mark.parametrize("compress", [False, True])
def test_surfaces_come_back_as_they_were_stored(tmp_path, compress):
    rng = np.random.default_rng(0)
    sightlines = [rng.integers(4, size=size, dtype=np.uint8) for size in (0, 200_000, 1, 0, 70_000)]
    path = tmp_path / "surfaces.h5"
    write_rows(path, (surface_rows(data, compress) for data in sightlines), held=2)
    with open_rows(path) as rows:
        stored = StoredSurfaces(rows)
        for i, data in enumerate(sightlines):
            np.testing.assert_array_equal(stored(i), data, strict=True)
    assert (path.stat().st_size < 200_000) == compress


@pytest.mark.parametrize(
    "name",
    [f"tiles/{WEST}.{kind}" for kind in ("stars.parquet", "sightlines.h5", "neighbours.h5", "limits.h5")]
    + [f"surfaces/{WEST}.h5", f"iteration_0/{WEST}.h5", "templates.h5"],
)
def test_a_flipped_bit_or_a_lost_end_is_named_or_harmless(unbroken, tmp_path, name):
    source = unbroken / "work" / name
    rng = np.random.default_rng(0)
    datasets = list(h5py.File(source)) if source.suffix == ".h5" else []

    def read(path):
        if name == "templates.h5":
            return [np.asarray(field).tobytes() for field in Templates.load(path)]
        if datasets:
            return [(rows.dtype, rows.shape, rows.tobytes()) for rows in read_rows(path, *datasets)]
        return repr(read_stars(path).to_pydict())

    sound = read(source)
    whole = np.fromfile(source, np.uint8)
    named = 0
    for trial, place in enumerate(rng.choice(np.flatnonzero(whole), 150)):
        content = whole.copy()
        path = tmp_path / f"{trial}{source.suffix}"
        content[place] ^= 1 << rng.integers(8)
        (content[:place] if trial % 10 == 0 else content).tofile(path)
        try:
            assert read(path) == sound, f"byte {place}"
        except InputError as error:
            assert str(error).startswith(str(path))
            named += 1
    assert named > 50


def test_tiles_with_a_changed_tiling_or_a_lost_file_are_not_whole(unbroken, tmp_path):
    default = Config(catalog="stars.parquet")
    assert is_whole(unbroken / "work/tiles", default)
    edited, short = (shutil.copytree(unbroken / "work/tiles", tmp_path / name) for name in ("edited", "short"))
    (edited / "plan.json").write_text((edited / "plan.json").read_text().replace('"stars": 60', '"stars": 61', 1))
    (short / f"{WEST}.limits.h5").unlink()
    assert not is_whole(edited, default) and not is_whole(short, default)

    without_blocks = shutil.copytree(unbroken / "work/tiles", tmp_path / "older")
    (without_blocks / f"{WEST}.blocks.h5").unlink()
    assert not is_whole(without_blocks, default)
    assert is_whole(without_blocks, Config(catalog="stars.parquet", joint=False))
    with pytest.raises(InputError, match=r"plan\.json is damaged"):
        read_tiling(edited)


def test_a_folder_is_not_called_a_damaged_file(tmp_path):
    with pytest.raises(InputError, match="Is a directory"), open_hdf5(tmp_path):
        pass


def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "file").write_text("old")
    with pytest.raises(ZeroDivisionError), atomic(tmp_path / "file") as scratch:
        scratch.write_text("new")
        raise ZeroDivisionError
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_no_dataset_has_tiny_chunks_even_if_its_first_rows_are_empty(unbroken, tmp_path):
    batches = [{"data": np.zeros(0, np.uint8)}] * 40 + [{"data": np.arange(5000).astype(np.uint8)}]
    write_rows(tmp_path / "late.h5", batches)
    np.testing.assert_array_equal(read_rows(tmp_path / "late.h5", "data")[0], batches[-1]["data"])
    for path in [tmp_path / "late.h5", *unbroken.rglob("*.h5")]:
        with h5py.File(path) as file:
            for name, dataset in file.items():
                if dataset.chunks and dataset.chunks != dataset.shape:
                    assert np.prod(dataset.chunks) * dataset.dtype.itemsize > 500, (path, name)
