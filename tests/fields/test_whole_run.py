"""The default target, from a small simulated field's stars to the report."""

import html
import re

import h5py
import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from launching import snakemake
from PIL import Image

from bayestar_wf.cli import main
from bayestar_wf.simulation.recovery import Recovery

pytestmark = pytest.mark.fields

SIGHTLINES = 16
STARS = 130 * SIGHTLINES
PASSES = 5
FIGURES = {
    *("reddening_shells", "reddening_total", "face_on", "cloud_slices", "cloud_profiles", "sightline"),
    *("star_errors", "star_density", "giant_density", "star_counts", "chains", "learned"),
}


def test_the_default_target_runs_from_stars_to_report(tmp_path, figures):
    main(["simulate", str(tmp_path), "--sightlines", str(SIGHTLINES)])
    snakemake(tmp_path, {"catalog": "stars.parquet"}, fresh=True)
    results = tmp_path / "results"
    check_maps(results, tmp_path / "truth.h5", figures)
    check_stars(results, pd.read_parquet(tmp_path / "stars.parquet"), figures)
    check_figures(results)
    check_report(results, figures)


def check_maps(results, truth, figures):
    for name in [*(f"iteration_{n}" for n in range(PASSES)), "map"]:
        with h5py.File(results / f"maps/{name}.h5") as file:
            assert file["samples"].shape == (SIGHTLINES, 100, 120)
            assert (np.diff(file["samples"]) >= 0).all()
            assert file["pixel_info"]["n_stars"].sum() == STARS
    first = Recovery.read(results / "maps/iteration_0.h5", truth).scores()
    last = Recovery.read(results / "maps/map.h5", truth).scores()
    figures(first_rms=first["rms"], **last)
    assert last["rms"] < min(0.05, first["rms"])
    assert last["depth_ratio"] == pytest.approx(1, abs=0.05)
    assert last["coverage95"] > 0.85


def check_stars(results, given, figures):
    stars = pd.read_parquet(results / "stars").set_index("id").sort_index()
    assert list(stars.index) == list(given.id)
    mu_error = abs(stars.mu_p50 - given.true_mu).median()
    e_error = abs(stars.e_map_p50 - given.true_e).median()
    figures(used=stars.used.mean(), mu_error=mu_error, e_error=e_error)
    assert stars.used.mean() > 0.99
    assert mu_error < 0.3
    assert e_error < 0.05


def check_figures(results):
    assert {path.stem for path in results.glob("figures/*.png")} == FIGURES
    for name in FIGURES:
        assert (results / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
        with Image.open(results / f"figures/{name}.png") as image:
            pixels = np.asarray(image.convert("RGB"))
        coloured = np.ptp(pixels, axis=2) > 30  # axes, labels and a notice that nothing was drawn are all grey
        assert coloured.mean() > 0.002, name


def check_report(results, figures):
    page = html.unescape((results / "report.html").read_text(encoding="utf-8"))
    assert set(re.findall(r'id="figure-(\w+)"><img src="data:image/', page)) == FIGURES
    assert set(re.findall(r'id="table-(\w+)"', page)) >= {
        "clouds",
        "convergence",
        "pixelization",
        "run_time",
        "learned_values",
    }
    headline = page.split('id="headline"')[1].split("</ul>")[0]
    assert f"Sightlines: {SIGHTLINES}," in headline and f"of {STARS:,} stars" in headline
    near, far = Table.read(results / "tables/clouds.ecsv")["distance"]
    figures(near_pc=near, far_pc=far)
    assert [near, far] == pytest.approx([350, 1000], rel=0.1)
    assert f"is at {near:,.0f} ±" in headline or f"is at {far:,.0f} ±" in headline
