import h5py
import healpy
import numpy as np
import orion_stars
import plain
import pytest
from scipy.stats import norm

from bayestar_wf.model.galaxy import Direction
from bayestar_wf.stars import knots
from bayestar_wf.stars.estimates import compute_estimates
from bayestar_wf.stars.library import Library
from bayestar_wf.stars.observations import Observations
from bayestar_wf.stars.reliability import reliable_range
from bayestar_wf.stars.smoothing import Scatter
from bayestar_wf.stars.surfaces import compute_surfaces
from bayestar_wf.stars.templates import make_templates
from bayestar_wf.stars.thinning import thinned

L, B = 100.0, 8.0
NAN = np.nan
STARS = {  # M_r, μ, E, each band's error, parallax error
    "bright dwarf": (6, 9, 0.3, [0.02] * 8, 0.03),
    "faint, four bands, no parallax": (8, 12.5, 0.6, [NAN, 0.15, 0.06, 0.07, 0.15, NAN, NAN, NAN], NAN),
    "reddened giant": (0.5, 12, 3.5, [NAN, 0.1, 0.03, 0.02, 0.02, 0.03, 0.03, 0.04], 0.3),
    "bluer than any dust allows": (9, 8, -0.05, [0.02] * 8, 0.05),
    "at the grid's far corner": (-0.5, 18.7, 6.8, [NAN, NAN, 0.05, 0.04, 0.04, 0.05, 0.05, 0.05], NAN),
    "nearer than the grid": (13, 3.95, 0.01, [0.03] * 8, 0.1),
}


@pytest.fixture(scope="module")
def templates():
    return make_templates()


def observe(templates, mr, mu, e, error, parallax_error):
    t, error = np.argmin(np.hypot(templates.mr - mr, templates.feh + 0.4)), np.array(error)
    noise = np.random.default_rng(0).normal(size=len(error) + 1)
    magnitude = templates.magnitudes[t] + mu + e * templates.extinction + noise[1:] * error
    parallax = np.array([10 ** (2 - 0.2 * mu) + noise[0] * parallax_error, parallax_error])
    stars = Observations.of(magnitude[None], error[None], parallax[None], templates, 0)
    return stars, (magnitude, error, parallax)


def grid(templates, stars, nside=512):
    return compute_surfaces(Library.of(templates), stars, Direction.toward(L, B), Scatter(nside), 5)


@pytest.mark.parametrize(("name", "nside"), [*((name, 512) for name in STARS), ("reddened giant", 64)])
def test_a_surface_equals_the_plain_one_far_into_its_tails(templates, name, nside):
    stars, raw = observe(templates, *STARS[name])
    mu, e, weight, t, covariance, statistic = plain.fit(templates, *raw, L, B)
    exact, result = plain.surface(mu, e, weight, covariance, nside), grid(templates, stars, nside)
    found = knots.expand(result.data, result.starts[0])
    assert result.chi2_per_band[0] == pytest.approx(statistic, abs=2e-3)
    assert abs(found - exact).sum() / 2 < 0.005
    floor = 1e-5 / 700  # a cell matters to the likelihood until it is small beside this
    assert np.percentile(abs(np.log((found + floor) / (exact + floor)))[exact > floor / 10], 95) < 0.1
    assert abs(np.log((found + floor) / (exact + floor))).max() < 0.5
    dwarf = templates.mr[t] > 4
    counts = np.histogram(mu[dwarf], 3.75 + 0.125 * np.arange(125), weights=weight[dwarf] / weight.sum())[0]
    np.testing.assert_allclose(result.dwarfs, counts, atol=2e-3)
    assert len(result.data) < 6000


def test_a_star_does_not_depend_on_the_one_before_it(templates):
    singles = [observe(templates, *star)[0] for star in STARS.values()]
    together = grid(templates, Observations(*(np.concatenate(column) for column in zip(*singles, strict=True))))
    assert together.data.tobytes() == b"".join(grid(templates, star).data.tobytes() for star in singles)


@pytest.mark.parametrize("error", [0, 1e-6, 0.5, 9, 1e6])
@pytest.mark.parametrize("bands", [[0, 1], [6, 7], [0, 7], range(8)])
def test_any_errors_give_a_finite_surface(templates, error, bands):
    errors = np.where(np.isin(np.arange(8), bands), error, NAN)
    magnitude = observe(templates, 6, 10, 0.5, errors * 0, NAN)[1][0]
    result = grid(templates, Observations.of(magnitude[None], errors[None], np.full((1, 2), NAN), templates, 0))
    assert result.used[0]
    assert knots.expand(result.data, 0).sum() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    "magnitude", [[18, 25, 12, 25, 18, 18, 18, 18], [70] * 8, [-30] * 8, [18] + [NAN] * 7, [NAN] * 8]
)
def test_what_no_template_fits_is_not_used(templates, magnitude):
    stars = Observations.of(np.array([magnitude], float), np.full((1, 8), 0.02), np.ones((1, 2)), templates, 0)
    result = grid(templates, stars)
    assert not result.used[0] and result.chi2_per_band[0] > 5 and len(result.data) == 0


@pytest.mark.parametrize("name", list(STARS)[:4])
def test_estimates_equal_those_of_plain_rejection_sampling(templates, name):
    rng, (stars, raw) = np.random.default_rng(1), observe(templates, *STARS[name])
    mu, e, weight, t, covariance, _ = plain.fit(templates, *raw, L, B)
    pick = rng.choice(len(t), 400_000, p=weight / weight.sum())
    draws = np.column_stack([mu[pick], e[pick]]) + rng.multivariate_normal([0, 0], covariance, len(pick))
    draws = np.column_stack([draws, templates.mr[t[pick]], templates.feh[t[pick]]])[draws[:, 1] > 0]
    y = round(100 * max(STARS[name][2], 0))
    given_dust = 0.01 / 700 + norm.pdf(100 * draws[:, 1], y + 0.5, np.hypot(0.15 * y, 1))

    profiles = np.full((100, 120), y)
    found = compute_estimates(
        Library.of(templates), stars, Direction.toward(L, B), Scatter(1024), profiles, 0.01, 1000, rng
    )
    for q, values in enumerate(draws.T):
        exact = np.percentile(values, [16, 50, 84])
        tolerance = 0.12 * (exact[2] - exact[0]) + 0.05 * (q > 1)  # M_r and [Fe/H] come in steps
        np.testing.assert_allclose(found.percentiles[0, q], exact, atol=tolerance)
        np.testing.assert_allclose(np.percentile(found.samples[0, q], [16, 50, 84]), exact, atol=1.5 * tolerance)
        if q < 2:
            np.testing.assert_allclose(
                found.given_map[0, q], plain.weighted_percentiles(values, given_dust), atol=tolerance
            )


def test_reliable_range():
    dwarfs = np.zeros(124)
    dwarfs[10:30] = 1  # one in each bin from μ = 5 to 7.5
    assert reliable_range(dwarfs) == pytest.approx((5.25, 6.25))
    assert reliable_range(dwarfs / 4)[0] == pytest.approx(6) and np.isnan(reliable_range(dwarfs / 4)[1])
    assert np.isnan(reliable_range(dwarfs / 20)).all()


@pytest.mark.private
def test_orion_against_the_reference(data, orion, published_templates, figures):
    with h5py.File(data("orion/orion_reference.h5")) as file:
        chi2 = file["stars/chi2_per_band"][:]
        exact = dict(zip(file["surfaces/id"], file["surfaces/p"], strict=True))
    templates = make_templates("published")
    table = orion_stars.as_merged_table(orion)
    library = Library.of(templates).with_thinned(thinned(templates))
    distances = []
    sizes = []
    differing = 0
    for pixel, group in table.groupby(healpy.ang2pix(512, table.l, table.b, nest=True, lonlat=True)):
        columns = templates.bands, [f"{band}_err" for band in templates.bands], ["parallax", "parallax_err"]
        stars = Observations.of(*(group[names].to_numpy() for names in columns), templates, 0)
        direction = Direction.toward(*healpy.pix2ang(512, pixel, nest=True, lonlat=True))
        result = compute_surfaces(library, stars, direction, Scatter(512), 5)
        differing += np.count_nonzero(result.used != (chi2[group.id] < 5))
        sizes.append(len(result.data))
        for star, start in zip(group.id[result.used], result.starts, strict=True):
            if star in exact:
                distances.append(abs(knots.expand(result.data, start) - exact[star]).sum() / 2)
    figures(
        median_distance=np.median(distances), differently_rejected=differing, bytes_per_star=sum(sizes) / len(table)
    )
    assert len(distances) > 25 and np.median(distances) < 0.002
    assert differing == 0
