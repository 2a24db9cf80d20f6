"""Whole runs on simulated fields, held to the figures of docs/accuracy.md.

Another CPU rounds differently, which acts like another seed of the sampler. Each bound leaves room for that.
The `independent` fields come from a simulator that shares no code with this project.
"""

from pathlib import Path
from typing import NamedTuple

import astropy.units as u
import healpy
import numpy as np
import pandas as pd
import pytest
import yaml
from astropy.coordinates import SkyCoord
from fields.results import MU, read, stars_of

from bayestar_wf import DustMap
from bayestar_wf.cli import main
from bayestar_wf.simulation.recovery import Recovery

pytestmark = pytest.mark.fields

INDEPENDENT = {"independent-cloud": "simulated/cloud", "independent-plane": "simulated/plane"}
FIELDS = ["cloud", "outer-plane", *INDEPENDENT]
INDEPENDENT |= {f"independent-{name}": f"simulated/{name}" for name in ("rough_cloud", "rough_plane", "opaque")}


class Mapped(NamedTuple):
    """A run's folder, and the files of its field."""

    folder: Path
    stars: Path
    truth: Path

    def recovery(self, name="map"):
        return Recovery.read(self.folder / f"results/maps/{name}.h5", self.truth)


@pytest.fixture
def mapped(field, model, run, data, tmp_path_factory):
    """The run of the test's `field` by its `model`."""
    place = tmp_path_factory.getbasetemp() / field
    if field in INDEPENDENT:
        stars = data(f"{INDEPENDENT[field]}.parquet")
        truth = data(f"{INDEPENDENT[field]}_truth.h5")
    else:
        stars = place / "stars.parquet"
        truth = place / "truth.h5"
        if not truth.exists():
            main(["simulate", str(place), "--field", field])
    config = place.with_suffix(".yaml")
    config.write_text(yaml.safe_dump({"catalog": str(stars)}))
    return Mapped(run(field, config, model, stars=model == "default" and field in FIELDS), stars, truth)


def case(field, model, *bounds):
    """A test's parameters, marked so that all tests of one map go to one worker."""
    marks = [pytest.mark.xdist_group(f"{field}-{model}")]
    if field in INDEPENDENT:
        marks.append(pytest.mark.private)
    return pytest.param(field, model, *bounds, marks=marks, id=f"{field}-{model}")


@pytest.mark.parametrize(
    ("field", "model", "rms", "depth_ratio", "coverage"),
    [
        case("cloud", "paper", 0.055, (0.92, 0.95), 0.75),
        case("outer-plane", "paper", 0.062, (0.94, 0.97), 0.79),
        case("independent-cloud", "paper", 0.045, (0.925, 0.955), 0.74),
        case("independent-plane", "paper", 0.20, (0.86, 0.89), 0.60),
    ],
)
def test_the_paper_s_model_recovers_the_dust(mapped, figures, rms, depth_ratio, coverage):
    scores = mapped.recovery().scores()
    figures(**scores)
    assert scores["rms"] <= rms
    assert depth_ratio[0] <= scores["depth_ratio"] <= depth_ratio[1]
    assert scores["coverage95"] >= coverage


UNDECIDED_BIN = {"outer-plane": 61}
"""Its wall at 2,200 pc is 0.025 mag of μ behind this bin's centre, and its stars fit one at the near edge better by
about 10 in ln L. So a sampler that finds the better mode is off by the whole wall in that bin."""


def least_rms(recovery, undecided):
    """The `rms`, with the wall in an `undecided` bin taken to be at whichever of its edges fits the map better."""
    truths = [recovery.truth]
    if undecided:
        truths.append(recovery.truth.copy())
        truths[1][:, undecided] = recovery.truth[:, undecided + 1]
    return min(recovery._replace(truth=truth).scores()["rms"] for truth in truths)


@pytest.mark.parametrize(
    ("field", "model", "rms", "shell_rms", "depth_ratio", "width"),
    [
        case("cloud", "default", 0.038, 0.03, 1.01, 0.05),
        case("outer-plane", "default", 0.03, 0.015, 1.0, 0.05),
        case("rough-cloud", "quick", 0.02, 0.016, 1.01, 0.05),
        case("independent-cloud", "default", 0.022, 0.018, 1.0, 0.045),
        case("independent-plane", "default", 0.045, 0.035, 1.0, 0.06),
        case("independent-rough_cloud", "default", 0.022, 0.016, 1.025, 0.045),
        case("independent-rough_plane", "default", 0.05, 0.06, 1.03, 0.065),
    ],
)
def test_the_joint_pass_recovers_the_dust_with_errors_that_hold(
    field, mapped, figures, rms, shell_rms, depth_ratio, width
):
    scores = mapped.recovery().scores()
    effective = np.median(read(mapped.folder, dataset="diagnostics")["effective_samples"])
    figures(**scores, effective_samples=effective)
    assert least_rms(mapped.recovery(), UNDECIDED_BIN.get(field)) <= rms and scores["shell_rms"] <= shell_rms
    assert scores["depth_ratio"] == pytest.approx(depth_ratio, abs=0.015)
    assert scores["strict95"] >= 0.93 and scores["field95"] >= 0.9 and scores["width95"] <= width
    assert read(mapped.folder, dataset="pixel_info")["converged"].all()
    assert effective >= 30


@pytest.mark.parametrize(("field", "model"), [case("independent-opaque", "quick")])
def test_no_place_behind_a_wall_that_hides_the_stars_is_called_ok(mapped, figures):
    recovery = mapped.recovery()
    l, b = healpy.pix2ang(recovery.nside, recovery.pixels[:, None], nest=True, lonlat=True)
    places = SkyCoord(l * u.deg, b * u.deg, distance=10 ** (MU / 5 + 1) * u.pc, frame="galactic")
    status = DustMap(mapped.folder / "results/maps/map.h5").query(places)["status"].reshape(places.shape)
    low, _, high = recovery.percentiles
    holds = (low - 0.005 <= recovery.truth) & (recovery.truth <= high + 0.005)
    behind = recovery.truth > 1
    figures(ok_in_front=np.sum(status[~behind] == "ok"), holding=holds[status == "ok"].mean())
    assert set(status[behind]) == {"too_far"}
    assert (status == "ok").sum(axis=1).min() >= 15 and holds[status == "ok"].mean() >= 0.9


@pytest.mark.parametrize(
    ("field", "model", "scatter", "tolerance"),
    [case("cloud", "paper", 0.09, 0.035), case("independent-cloud", "paper", 0.075, 0.025)],
)
def test_neighbours_sharpen_the_clouds_distances(mapped, figures, scatter, tolerance):
    recovery = mapped.recovery()
    first = mapped.recovery("iteration_0").cloud_scatter()[0]
    last = recovery.cloud_scatter()[0]
    l, b = healpy.pix2ang(recovery.nside, recovery.pixels[recovery.inner][0], nest=True, lonlat=True)
    whole_field = SkyCoord(l, b, unit="deg", frame="galactic"), 2 * u.deg
    near, far = DustMap(mapped.folder / "results/maps/map.h5").clouds(*whole_field)["distance"]
    figures(first=first, last=last, near_pc=near, far_pc=far)
    assert last <= min(scatter, first / 3)
    assert [near, far] == pytest.approx(recovery.clouds_pc, rel=tolerance)


@pytest.mark.parametrize(("field", "model"), [case(field, model) for field in FIELDS for model in ("paper", "default")])
def test_sightlines_converge_with_samples_worth_having(mapped, figures):
    passes = [f"iteration_{n}" for n in range(5)]
    converged = np.concatenate([read(mapped.folder, name, "pixel_info")["converged"] for name in passes])
    failures = np.count_nonzero(converged == 0)
    chains = [read(mapped.folder, name, "diagnostics") for name in passes]
    effective = min(np.median(one["effective_samples"]) for one in chains)
    figures(chains=len(converged), not_converged=failures, least_median_effective_samples=effective)
    assert failures <= 1
    assert effective >= 58
    assert np.isnan(chains[0]["entropy"]).all()
    assert (chains[-1]["entropy"] > 0).all()


def stars_with_truth(mapped):
    truth = pd.read_parquet(mapped.stars).set_index("id")
    return stars_of(mapped.folder).join(truth[["true_mu", "true_e"]])


@pytest.mark.parametrize(
    ("field", "model", "mu_share", "e_share"),
    [
        case("cloud", "default", 0.72, 0.71),
        case("outer-plane", "default", 0.69, 0.68),
        case("independent-cloud", "default", 0.73, 0.70),
        case("independent-plane", "default", 0.65, 0.69),
    ],
)
def test_the_stars_68_percent_intervals_hold_the_truth(mapped, figures, mu_share, e_share):
    stars = stars_with_truth(mapped)
    mu_covered = stars.true_mu.between(stars.mu_p16, stars.mu_p84).mean()
    e_covered = stars.true_e.between(stars.e_map_p16, stars.e_map_p84).mean()
    figures(mu=mu_covered, e_given_map=e_covered)
    assert mu_covered == pytest.approx(mu_share, abs=0.02)
    assert e_covered == pytest.approx(e_share, abs=0.02)


@pytest.mark.parametrize(
    ("field", "model", "typical_fall", "rms_fall"),
    [
        case("cloud", "default", 0.51, 0.55),
        case("outer-plane", "default", 0.46, 0.40),
        case("independent-cloud", "default", 0.56, 0.63),
        # Here the mean and the rms come mostly from stars whose colours fit the map equally well at two distances.
        case("independent-plane", "default", 0.25, 0.13),
    ],
)
def test_the_map_lessens_the_stars_reddening_errors(mapped, figures, typical_fall, rms_fall):
    stars = stars_with_truth(mapped)

    def errors(estimate):
        miss = abs(stars[f"{estimate}_p50"] - stars.true_e)
        quoted = stars[f"{estimate}_p84"] - stars[f"{estimate}_p16"]
        rms = (miss**2).mean() ** 0.5
        return pd.Series({"median": miss.median(), "mean": miss.mean(), "quoted": quoted.median(), "rms": rms})

    fall = 1 - errors("e_map") / errors("e")
    figures(**fall)
    assert fall[["median", "mean", "quoted"]].min() >= typical_fall
    assert fall["rms"] >= rms_fall


@pytest.mark.parametrize(("field", "model"), [case(field, "default") for field in FIELDS])
def test_surfaces_are_small_on_disk(mapped, figures):
    stored = sum(file.stat().st_size for file in (mapped.folder / "work/surfaces").glob("*.h5"))
    size = stored / len(stars_of(mapped.folder))
    figures(bytes_per_star=size)
    assert 0 < size <= 3200
