"""The thinned templates against all of them."""

from dataclasses import replace

import numpy as np
import pytest

from bayestar_wf.model.galaxy import Direction
from bayestar_wf.simulation.fields import FIELDS
from bayestar_wf.simulation.survey import simulate
from bayestar_wf.stars import knots
from bayestar_wf.stars.binaries import with_binaries
from bayestar_wf.stars.estimates import compute_estimates
from bayestar_wf.stars.library import Library
from bayestar_wf.stars.observations import Observations
from bayestar_wf.stars.smoothing import Scatter
from bayestar_wf.stars.surfaces import compute_surfaces
from bayestar_wf.stars.templates import make_templates
from bayestar_wf.stars.thinning import thinned

TEMPLATES = make_templates()
FIELD = replace(FIELDS["rough-cloud"], sightlines=1, contaminants=0.2)
PLACE = Direction.toward(FIELD.l, FIELD.b), Scatter(512, 0.1)


def observed(error_floor):
    table = simulate(FIELD, TEMPLATES).stars
    columns = TEMPLATES.bands, [f"{band}_err" for band in TEMPLATES.bands], ["parallax", "parallax_err"]
    return Observations.of(*(table[names].to_numpy() for names in columns), TEMPLATES, error_floor)


def libraries(binaries):
    whole = Library.of(with_binaries(TEMPLATES, binaries))
    return whole, whole.with_thinned(with_binaries(thinned(TEMPLATES), binaries))


def distances(first, second):
    """The total variation between each used star's two surfaces."""
    pairs = zip(first.starts, second.starts, strict=True)
    return np.array([abs(knots.expand(first.data, a) - knots.expand(second.data, b)).sum() / 2 for a, b in pairs])


def test_a_fifth_are_kept_with_every_m_r_every_fe_h_and_the_whole_weight():
    few = thinned(TEMPLATES)
    assert len(few.mr) == pytest.approx(len(TEMPLATES.mr) / 5, abs=1)
    assert set(few.mr) == set(TEMPLATES.mr) and set(few.feh) == set(TEMPLATES.feh)
    assert few.density.sum() == pytest.approx(TEMPLATES.density.sum(), rel=1e-3)


@pytest.mark.parametrize("kind", ["coarse", "gaps", "one metallicity", "mist"])
def test_other_libraries_are_left_whole(kind):
    rows = np.arange(len(TEMPLATES.mr))
    kept = {"coarse": rows // 71 % 2 == 0, "gaps": rows % 97 > 0, "one metallicity": rows % 71 == 60}
    templates = make_templates("mist") if kind == "mist" else TEMPLATES.rows(kept[kind])
    assert thinned(templates) is templates


@pytest.mark.parametrize(("binaries", "median", "greatest"), [(0, 0.001, 0.01), (0.3, 0.003, 0.06)])
def test_surfaces_and_the_cut_are_those_of_all_templates(figures, binaries, median, greatest):
    stars = observed(0.02)
    whole, thin = (compute_surfaces(library, stars, *PLACE, 5) for library in libraries(binaries))
    np.testing.assert_array_equal(thin.used, whole.used)
    assert not whole.used.all()
    np.testing.assert_allclose(thin.chi2_per_band, whole.chi2_per_band, atol=0.1)
    apart = distances(whole, thin)
    figures(median=np.median(apart), greatest=apart.max())
    assert 0 < np.median(apart) < median and apart.max() < greatest


def test_a_precise_star_and_a_poor_fit_get_all_templates():
    stars = observed(0.005)
    whole, thin = (compute_surfaces(library, stars, *PLACE, 99) for library in libraries(0))
    is_precise = stars.is_precise[whole.used] > 0
    fits_poorly = whole.chi2_per_band[whole.used] > 2
    assert (is_precise & ~fits_poorly).any() and (fits_poorly & ~is_precise).any()
    np.testing.assert_array_equal(distances(whole, thin) == 0, is_precise | fits_poorly)


def test_estimates_differ_no_more_than_by_another_seed():
    stars = observed(0.02)

    def percentiles(library, seed):
        rest = np.zeros((16, 120), int), 0.01, 1, np.random.default_rng(seed)
        return compute_estimates(library, stars, *PLACE, *rest).percentiles

    whole, thin = libraries(0.3)
    exact = percentiles(whole, 0)
    by_seed, by_thinning = (np.nanmedian(abs(percentiles(one, 1) - exact), axis=(0, 2)) for one in (whole, thin))
    assert (by_thinning < 2 * by_seed + [0, 0, 0.01, 0.01]).all()  # M_r and [Fe/H] come in steps of 0.05
