"""`make_map` and `fit_stars`, on the strip's few stars."""

import logging
import os
import signal
import sys
import tempfile
import threading
import time
from pathlib import Path

import astropy.units as u
import h5py
import numpy as np
import pandas as pd
import psutil
import pytest
from astropy.table import Table
from launching import snakemake

from bayestar_wf import InputError, fit_stars, make_map
from bayestar_wf.interface.child import Screen
from bayestar_wf.interface.settings import Request
from bayestar_wf.io.provenance import PROVENANCE_KEY
from workflow import strip

SETTINGS = {name: value for name, value in strip.SETTINGS.items() if name != "catalog"}


def state():
    """What a call must leave as it found it."""
    loggers = [logging.getLogger(name) for name in ("", "bayestar_wf", "snakemake.logging")]
    return (
        Path.cwd(),
        dict(os.environ),
        list(sys.path),
        (sys.stdout, sys.stderr, sys.excepthook),
        [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)],
        [(list(logger.handlers), logger.level, logger.propagate) for logger in loggers],
        {child.pid for child in psutil.Process().children(recursive=True)},
    )


def test_a_table_in_memory_gives_the_command_s_map_and_a_second_call_does_nothing(
    unbroken, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    before = state()
    dust = make_map(Table.from_pandas(strip.stars()), cores=1, **SETTINGS)
    assert state() == before
    assert "Sightlines   12" in capsys.readouterr().err
    (folder,) = tmp_path.glob("dust-*")
    assert dust.paths == [folder / "results/maps/map.h5"]
    with h5py.File(dust.paths[0]) as ours, h5py.File(unbroken / "results/maps/map.h5") as theirs:
        assert list(ours) == list(theirs) and all(ours[name][:].tobytes() == theirs[name][:].tobytes() for name in ours)
        assert all(np.array_equal(ours.attrs[name], theirs.attrs[name]) for name in set(ours.attrs) - {PROVENANCE_KEY})

    strip.ran(folder)
    assert make_map(Table.from_pandas(strip.stars()), progress=False, **SETTINGS).paths == dust.paths
    assert not strip.ran(folder) and capsys.readouterr().err == ""


@pytest.fixture
def ctrl_c():
    """Let SIGINT interrupt, even if the tests were started in the background, where it is ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("ctrl_c")
def test_an_interrupted_call_leaves_no_process_and_the_next_gives_the_command_s_very_file(unbroken, tmp_path):
    def interrupt():
        while not (tmp_path / "logs/pixelize.log").exists():
            time.sleep(0.05)
        family.extend(child for child in psutil.Process().children(recursive=True) if child.pid not in before[-1])
        os.kill(os.getpid(), signal.SIGINT)

    before = state()
    family = []
    (tmp_path / "config.yaml").write_text("the user's own")
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        make_map(unbroken / "stars.parquet", tmp_path, cores=1, **SETTINGS)
    _, alive = psutil.wait_procs(family, timeout=5)
    assert len(family) > 1 and all(process.status() == psutil.STATUS_ZOMBIE for process in alive)
    assert not (tmp_path / "results/maps/map.h5").exists()

    make_map(unbroken / "stars.parquet", directory=tmp_path, cores=1, **SETTINGS)
    assert strip.map_bytes(tmp_path) == strip.map_bytes(unbroken)
    assert (tmp_path / "config.yaml").read_text() == "the user's own"


def test_fit_stars_gives_the_catalogue_s_own_estimates_row_for_row(finished, tmp_path, monkeypatch):
    snakemake(finished, strip.SETTINGS, "results/stars")
    catalogue = pd.read_parquet(finished / "results/stars").sort_values("id")
    stars = strip.stars()
    stars.loc[len(stars)] = stars.iloc[0][["l", "b", "ps1_g", "ps1_g_err"]]  # one band is too few
    stars.index = [f"star {n}" for n in range(len(stars))]

    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.chdir(scratch)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    before = state()
    fits = fit_stars(stars, cores=1, **SETTINGS)
    assert state() == before and not list(scratch.iterdir())

    assert list(fits.index) == list(stars.index) and list(fits.id) == list(range(len(stars)))
    own = [name for name in catalogue if "_map_" not in name and name != "p_outlier"]
    assert set(fits) - set(own) == {"distance", "distance_err", "status"}
    for name in set(own) - {"gaia_id"}:
        np.testing.assert_array_equal(np.stack(fits[name][:-1]), np.stack(catalogue[name]), name)
    assert list(fits.status) == [*np.where(catalogue.used, "ok", "poor_fit"), "cut"]
    np.testing.assert_allclose(fits.distance, 10 ** (fits.mu_p50 / 5 + 1), rtol=1e-6)


def test_fit_stars_follows_the_rows_of_a_gaia_download(data, caplog):
    stars = Table.read(data("gaia/ngc103.csv"))[:40][::-1]
    stars["RA_ICRS"].unit = u.deg
    stars["DR3Name"] = np.ma.array(2**40 + 1237 * np.arange(40), mask=np.arange(40) % 5 == 0)
    stars["BP-RP"] = np.ma.array(stars["BP-RP"], mask=np.arange(40) == 3)
    fits = fit_stars(stars, cores=1, progress=False, r_v=3.3, pixel_scatter=0.1, binary_fraction=0)
    assert np.array_equal(fits["status"] == "cut", np.arange(40) == 3) and fits["mu_samples"].shape == (40, 5)
    assert np.array_equal(fits["mu_p50"].mask, np.arange(40) == 3)
    assert (fits["distance"].unit, fits["teff_p50"].unit, fits["gaia_id"][1]) == (u.pc, u.K, 2**40 + 1237)
    is_sure = (stars["Plx"] > 15 * stars["e_Plx"]) & (fits["status"] == "ok")
    assert is_sure.sum() > 2 and np.allclose(fits["distance"][is_sure], 1000 / stars["Plx"][is_sure], rtol=0.15)
    assert "Your table has no" in caplog.text and ".parquet" not in caplog.text


@pytest.mark.parametrize("function", [make_map, fit_stars])
def test_a_wrong_table_raises_one_sentence(function, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"^Your table has no column `ps1_r_err` for the errors of `ps1_r`; [^\n]*$"):
        function(strip.stars().drop(columns="ps1_r_err"), cores=1)
    assert "Error" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sede": 1}, "^Among the settings, `sede` is not a setting; change it to `seed`"),
        ({"samples": 3}, "`samples` cannot be 3"),
        ({"error_floor": 0.02 * u.mag}, "`error_floor` cannot be a quantity"),
        ({"cores": 0}, "`cores` cannot be 0"),
        ({"catalog": "other.csv"}, "Both the table and `catalog` name the stars"),
        ({"configfile": "absent.yaml"}, "absent.yaml does not exist"),
        ({"table": None}, "No stars are given"),
        ({"table": [1, 2]}, "A list is no table"),
        ({"table": "absent.csv"}, "absent.csv holds no table"),
    ],
)
def test_a_wrong_call_is_refused_before_anything_is_written(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        make_map(**{"table": strip.stars()} | arguments)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("cores", "expected"), [(None, []), (np.int64(3), ["--cores=3"])])
def test_the_command_chooses_the_cores_unless_they_are_given(cores, expected, tmp_path, monkeypatch):
    given = []
    monkeypatch.setattr("bayestar_wf.interface.making.run_child", lambda _, arguments, *__: given.extend(arguments))
    monkeypatch.setattr("bayestar_wf.interface.making.DustMap", str)
    make_map(strip.stars(), tmp_path, cores=cores)
    assert given[0] == "run" and [word for word in given if word.startswith("--cores")] == expected


GAIA = "source_id ra dec parallax parallax_error phot_g_mean_mag bp_rp"


@pytest.mark.parametrize(
    ("columns", "settings", "expected"),
    [
        ("l b ps1_g ps1_g_err ps1_r ps1_r_err", {}, "catalog"),
        ("ra dec parallax parallax_err gaia_g gaia_g_err gaia_bp_rp gaia_bp_rp_err", {}, "catalog"),
        (GAIA, {}, "surveys.gaia"),
        ("objID raMean decMean gMeanPSFMag gMeanPSFMagErr rMeanPSFMag rMeanPSFMagErr", {}, "surveys.ps1"),
        ("l b distance distance_err e e_err", {}, "estimates"),
        (
            f"{GAIA} e_g e_c",
            {
                "columns": {
                    "catalog": {
                        "gaia_g": "phot_g_mean_mag",
                        "gaia_g_err": "e_g",
                        "gaia_bp_rp": "bp_rp",
                        "gaia_bp_rp_err": "e_c",
                    }
                }
            },
            "catalog",
        ),
        (GAIA, {"surveys": {"tmass": pd.DataFrame({"j_m": [1.0]})}}, "surveys.gaia"),
        (GAIA, {"configfile": ["config/paper.yaml", "config/orion.yaml"]}, "surveys.gaia"),
        ("x y", {}, "catalog"),
    ],
)
def test_a_table_s_columns_tell_which_input_it_is(columns, settings, expected, tmp_path):
    table = pd.DataFrame({name: [1.0] for name in columns.split()})
    settings = settings | {"seed": np.int64(3), "correlation_lengths": np.array([1.5])}
    config, _ = Request(table, settings.pop("configfile", None), settings).write(tmp_path)
    sources = {name: config.get(name) for name in ("catalog", "estimates")}
    sources |= {f"surveys.{name}": path for name, path in config.get("surveys", {}).items() if name != "tmass"}
    assert {name: path for name, path in sources.items() if path} == {expected: str(tmp_path / "stars.parquet")}
    assert (config["seed"], config["correlation_lengths"]) == (3, [1.5])


def test_in_a_notebook_each_line_of_progress_replaces_the_last(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    screen = Screen(True)
    for line in ("Stars 5", "1 of 20 jobs done.", "2 of 20 jobs.", "Done."):
        screen.show(line)
    assert capsys.readouterr() == ("Stars 5\n1 of 20 jobs done.\r2 of 20 jobs.     \rDone.        \n", "")
