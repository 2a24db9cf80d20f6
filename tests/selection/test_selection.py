from dataclasses import replace

import numpy as np
import plain
import pytest

from bayestar_wf.model.galaxy import Direction
from bayestar_wf.selection.counts import Reach, coarsen, listed_at_knots, listed_stars
from bayestar_wf.selection.limits import Census, Limits, estimate_limits
from bayestar_wf.simulation.fields import DEPTHS, FIELDS
from bayestar_wf.simulation.survey import simulate
from bayestar_wf.stars.smoothing import Scatter
from bayestar_wf.stars.templates import make_templates

BANDS = list(DEPTHS)
BRIGHT, FAINT = np.transpose(list(DEPTHS.values()))


@pytest.fixture(scope="module")
def templates():
    return make_templates()


@pytest.fixture(scope="module")
def stars(templates):
    return simulate(replace(FIELDS["cloud"], sightlines=200), templates).stars


def limits_of(stars, **given):
    census = Census.of(stars[BANDS].to_numpy(), stars[["parallax", "parallax_err"]].to_numpy(), BANDS)
    return estimate_limits(census, BANDS, given)


@pytest.mark.parametrize("name", [name for name, field in FIELDS.items() if field.depths == DEPTHS])
def test_limits_are_found_from_the_pole_to_the_plane(templates, name):
    limits = limits_of(simulate(replace(FIELDS[name], sightlines=20), templates).stars)
    assert (limits.refusal, limits.least_bands) == ("", 4)
    binding = [0, 1, 4, 5, 6]  # bands that drop out while others still hold a star in the catalogue
    np.testing.assert_allclose(limits.faint[binding], FAINT[binding], atol=0.3)
    assert limits.bright[2] == pytest.approx(14.5, abs=0.3)


def test_a_shallow_or_thinned_catalogue_is_still_limited_by_brightness(stars):
    shallow = limits_of(stars[stars.ps1_r < 18])
    assert not shallow.refusal and shallow.faint[1] == pytest.approx(18, abs=0.15)
    assert not limits_of(stars[::100]).refusal


@pytest.mark.parametrize(
    ("query", "reason"),
    [
        ("9.3 < true_mu < 9.45 and parallax_err < 0.5", "one parallax|do not rise"),
        ("0.75 < ps1_g - ps1_r < 0.82 and ps1_r < 19 and true_mu > 10.5", "too few colours"),
        ("id < 50", "fewer than 100"),
        ("id % 997 < 2000 * 10 ** (-0.45 * (ps1_r - 14))", "do not rise"),
    ],
)
def test_stars_chosen_otherwise_are_refused_unless_limits_are_given(stars, query, reason):
    chosen = stars.query(query)
    assert any(words in limits_of(chosen).refusal for words in reason.split("|"))
    given = limits_of(chosen, ps1_r=(14, 21))
    assert (given.refusal, given.bright[1], given.faint[1]) == ("", 14, 21)


def test_expected_counts_equal_a_plain_sum_over_all_templates(templates):
    limits = Limits(BRIGHT, FAINT, 4, np.array([2] * 5 + [0] * 3))
    at_knots = listed_at_knots(Reach.of(coarsen(templates), limits), Direction.toward(60, 5))
    found = listed_stars(at_knots, Scatter(512)) / 1000

    # Every fifth template and every twentieth cell, to be quick.
    mu = 4.0625 + 0.125 * np.arange(120)[:, None]
    cells = np.arange(0, 701, 20)
    mass = plain.star_prior(60, 5, mu, templates.feh[::5]) * templates.density[::5] * 5
    counts = []
    for y in cells:
        magnitude = mu[..., None] + templates.magnitudes[::5] + (y + 0.5) * 0.01 * templates.extinction
        seen = (magnitude > BRIGHT) & (magnitude < FAINT)
        listed = (seen.sum(axis=-1) >= 4) & (seen[..., :5].sum(axis=-1) >= 2)
        counts.append((mass * listed).sum(axis=1))
    in_all_cells = np.array([np.interp(np.arange(700), cells, row) for row in np.transpose(counts)])
    exact = plain.smooth_along_e(in_all_cells, 512)
    np.testing.assert_allclose(found.sum(axis=0)[:400], exact.sum(axis=0)[:400], rtol=0.06)
    assert (abs(found - exact).sum(axis=0) / exact.sum(axis=0))[:400].max() < 0.08
