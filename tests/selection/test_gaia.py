"""The selection of catalogues whose stars are Gaia's."""

from dataclasses import replace

import numpy as np
import plain
import pytest

from bayestar_wf.model.galaxy import Direction
from bayestar_wf.selection.counts import Reach, coarsen, listed_at_knots, listed_stars
from bayestar_wf.selection.limits import Census, estimate_limits
from bayestar_wf.simulation.fields import FIELDS
from bayestar_wf.simulation.survey import simulate
from bayestar_wf.stars.smoothing import Scatter
from bayestar_wf.stars.templates import make_templates

COLOUR_ONLY = ["gaia_g", "gaia_bp_rp"]


def simulated(name):
    field = replace(FIELDS[name], sightlines=30 if FIELDS[name].cluster else 12)
    stars = simulate(field, make_templates(bands=list(field.depths))).stars
    return stars.assign(gaia_bp_rp=stars.gaia_bp - stars.gaia_rp)


@pytest.fixture(scope="module")
def stars():
    return simulated("south")


def limits_of(stars, bands, **given):
    census = Census.of(stars[bands].to_numpy(), stars[["parallax", "parallax_err"]].to_numpy(), bands, given)
    return estimate_limits(census, bands, given)


@pytest.mark.parametrize("name", [name for name, field in FIELDS.items() if field.g_limit])
def test_g_alone_decides_which_stars_are_listed(name):
    bands = list(FIELDS[name].depths)
    limits = limits_of(simulated(name), bands)
    assert not limits.refusal
    assert limits.faint[0] == pytest.approx(19) and np.isnan(limits.faint[1:3]).all()
    assert list(limits.least_in_survey[:6]) == [1, 1, 1, 0, 0, 0]


def test_a_cut_in_g_is_found_beside_a_colour(stars):
    limits = limits_of(stars.query("gaia_g < 17"), COLOUR_ONLY)
    assert not limits.refusal and limits.faint[0] == pytest.approx(17) and np.isnan(limits.faint[1])
    assert "too few colours" in limits_of(stars.query("1.4 < gaia_bp_rp < 1.55"), COLOUR_ONLY).refusal


def test_a_join_that_drops_unmatched_stars_and_a_limit_that_is_given_both_count(stars):
    bands = list(FIELDS["south"].depths)
    assert limits_of(stars.dropna(subset="tmass_j"), bands).least_in_survey[-1] == 1
    in_bp = limits_of(stars.query("gaia_bp < 18"), bands, gaia_bp=(3, 18))
    assert (in_bp.faint[1], in_bp.least_in_survey[0]) == (18, 2)


def test_expected_counts_equal_a_plain_sum_over_all_templates(stars):
    templates = make_templates(bands=COLOUR_ONLY)
    limits = limits_of(stars, COLOUR_ONLY, gaia_g=(6, 19))
    at_knots = listed_at_knots(Reach.of(coarsen(templates), limits), Direction.toward(300, -8))
    found = listed_stars(at_knots, Scatter(512)) / 1000

    mu = 4.0625 + 0.125 * np.arange(120)[:, None]
    cells = np.arange(0, 701, 20)
    mass = plain.star_prior(300, -8, mu, templates.feh, templates.youth) * templates.density
    counts = []
    for y in cells:
        g = mu + plain.mist_magnitudes(templates, 0 * templates.mr, 0 * templates.mr + (y + 0.5) * 0.01)[:, 0]
        counts.append((mass * ((g > 6) & (g < 19))).sum(axis=1))
    exact = plain.smooth_along_e(np.array([np.interp(np.arange(700), cells, row) for row in np.transpose(counts)]), 512)
    np.testing.assert_allclose(found.sum(axis=0)[:400], exact.sum(axis=0)[:400], rtol=0.06)
    assert (abs(found - exact).sum(axis=0) / exact.sum(axis=0))[:400].max() < 0.08
