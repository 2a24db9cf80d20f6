"""The compiled likelihood of a block against a plain one, and every gradient against differences."""

from dataclasses import replace

import numpy as np
import pytest

from bayestar_wf.joint.bundles import Bundles, slab_edges
from bayestar_wf.joint.likelihood import FitsTooBadly, Likelihood, outlier_floor
from bayestar_wf.joint.posterior import Posterior, Sky
from bayestar_wf.joint.prior import Prior
from bayestar_wf.model.galaxy import Direction
from bayestar_wf.selection.counts import Selection
from bayestar_wf.simulation.fields import FIELDS
from bayestar_wf.simulation.survey import simulate
from bayestar_wf.stars.knots import KNOTS, STEPS, TINY, unpack
from bayestar_wf.stars.library import Library
from bayestar_wf.stars.observations import Observations
from bayestar_wf.stars.smoothing import Scatter
from bayestar_wf.stars.surfaces import compute_surfaces
from bayestar_wf.stars.templates import make_templates

OUTLIERS = 0.01
N_STARS = (21, 0, 16, 5)
BINS = np.arange(120)
LISTED = np.exp(-0.5 * ((BINS[:, None] - 60) / 15) ** 2 - KNOTS / 80) / 30
SELECTIONS = [Selection(LISTED, OUTLIERS), None, None, Selection(2 * LISTED, OUTLIERS)]
DIRECTIONS = np.array([Direction.toward(170 + 0.12 * n, -16) for n in range(4)])


@pytest.fixture(scope="module")
def codes():
    """For each sightline, its stars' codes, (bundle, knot, bin, lane)."""
    templates = make_templates()
    table = simulate(replace(FIELDS["cloud"], sightlines=1, stars_per_sightline=sum(N_STARS)), templates).stars
    columns = (templates.bands, [f"{band}_err" for band in templates.bands], ["parallax", "parallax_err"])
    stars = Observations.of(*(table[names].to_numpy() for names in columns), templates, 0.02)
    surfaces = compute_surfaces(Library.of(templates), stars, Direction(*DIRECTIONS[0]), Scatter(512, 0.1), 99)
    return [unpack(surfaces.data, starts)[0] for starts in np.split(surfaces.starts, np.cumsum(N_STARS)[:-1])]


@pytest.fixture
def likelihood(codes):
    return Likelihood(Bundles.of(zip(codes, N_STARS, strict=True), outlier_floor(OUTLIERS)), SELECTIONS, OUTLIERS)


def state(seed):
    """Log jumps near the true clouds, and some star counts."""
    rng = np.random.default_rng(seed)
    alpha = rng.normal(-7, 1.5, (4, 120))
    alpha[:, [30, 48]] = rng.normal(-1.4, 0.2, (4, 2))
    return alpha.astype(np.float32), (0.5 * np.sin(BINS / 15 + seed)).astype(np.float32)


def at_profile(values, y):
    """Read `values`, (knot, bin, ...), at each bin's y, by a cubic in ln(y + 5) through the four knots around it."""
    read = []
    for d in BINS:
        first = np.clip(np.searchsorted(KNOTS, int(y[d]), side="right") - 2, 0, 60)
        x = np.log((KNOTS[first : first + 4] + 5) / (y[d] + 5))
        read.append(np.polynomial.polynomial.polyfit(x, values[first : first + 4, d], 3)[0])
    return np.array(read)


def plain(codes, alpha, log_h):
    """Each sightline's ln L, with probabilities in units of TINY."""
    result = []
    for own, n, selection, own_alpha in zip(codes, N_STARS, SELECTIONS, alpha, strict=True):
        if not n:
            result.append(0)
            continue
        y = np.minimum(np.cumsum(np.exp(own_alpha.astype(float))) / 0.01 - 0.5, 699)
        h = np.exp(log_h.astype(float)) if selection else np.ones(120)
        by_star = own.transpose(1, 2, 0, 3).reshape(64, 120, -1)[..., :n].astype(float)
        sums = OUTLIERS / 700 / TINY + h @ np.exp2(at_profile(by_star, y) / STEPS)
        z = selection.outliers + h @ at_profile(selection.listed.T, y) if selection else 1
        result.append(np.log(sums / z).sum())
    return np.array(result)


def test_the_likelihood_is_the_plain_one_whatever_it_was_asked_before(codes, likelihood):
    for seed in range(4):
        alpha, log_h = state(seed)
        alpha[0, 100] = 2.5 * (seed == 3) - 7 * (seed != 3)  # off the top of the grid
        found = likelihood(alpha, log_h).log_likelihood
        np.testing.assert_allclose(found, plain(codes, alpha, log_h), atol=0.02)
        np.testing.assert_array_equal(found, likelihood.copy()(alpha, log_h).log_likelihood)


def test_it_gives_up_where_its_running_sum_is_too_low_and_is_none_the_worse(likelihood):
    alpha, log_h = state(1)
    whole = likelihood.copy()(alpha, log_h)
    least = whole.log_likelihood.cumsum() - 0.01
    for i in range(4):
        likelihood(*state(2))
        with pytest.raises(FitsTooBadly):
            likelihood(alpha, log_h, least + 0.02 * (np.arange(4) == i))
        for found, expected in zip(likelihood(alpha, log_h, least), whole, strict=True):
            np.testing.assert_array_equal(found, expected)


def test_its_gradient_is_that_of_the_plain_one_by_differences(codes, likelihood):
    alpha, log_h = state(5)
    found = likelihood(alpha, log_h)
    step = 1e-4
    for d in (3, 29, 30, 40, 48, 70):
        nudge = step * (d == BINS)
        by_alpha = (plain(codes, alpha + nudge, log_h) - plain(codes, alpha - nudge, log_h)) / (2 * step)
        by_log_h = (plain(codes, alpha, log_h + nudge) - plain(codes, alpha, log_h - nudge)) / (2 * step)
        np.testing.assert_allclose(found.by_alpha[:, d], by_alpha, rtol=0.01, atol=0.01)
        assert found.by_log_h[d] == pytest.approx(by_log_h.sum(), abs=0.005)
    assert abs(found.by_alpha).max() > 5 and abs(found.by_log_h).max() > 0.1


def test_the_curvature_is_the_outer_product_of_single_stars_gradients(codes):
    alpha, log_h = state(6)

    def of(bundle, n):
        return Likelihood(Bundles.of([(bundle, n)], outlier_floor(OUTLIERS)), [None], OUTLIERS)

    singles = [of(np.roll(codes[3], -star, axis=-1), 1)(alpha[:1], log_h).by_alpha[0] for star in range(5)]
    expected = np.transpose(singles) @ singles
    np.testing.assert_allclose(of(codes[3], 5).curvature(alpha[:1], log_h), expected, atol=1e-4 * expected.max())


def test_stars_chances_multiply_to_the_likelihood(codes):
    alpha, log_h = state(7)
    stars = Likelihood(Bundles.of([(codes[0], 21)], outlier_floor(OUTLIERS)), SELECTIONS[:1], OUTLIERS)
    chances = stars.chances(np.cumsum(np.exp(alpha[:1].astype(float)), axis=1), np.exp(log_h))
    assert np.log(chances / TINY).sum() == pytest.approx(plain(codes, alpha, log_h)[0], abs=0.02)


def test_the_posterior_s_gradient_by_differences(likelihood):
    alpha, log_h = state(8)
    stars_by_bin = likelihood(alpha, log_h).found.sum(axis=0)
    prior = Prior.of(DIRECTIONS, 50 * stars_by_bin)
    posterior = Posterior(likelihood, prior, likelihood.curvature(alpha, log_h), stars_by_bin, 0.5)
    sky = Sky(alpha, np.linspace(-1, 1, 12), 0.85)
    point = posterior.at(sky)
    np.testing.assert_allclose(point.sky.alpha, alpha, atol=1e-3)
    np.testing.assert_allclose([*point.sky.eta, point.sky.log_scale], [*sky.eta, sky.log_scale], atol=1e-5)

    rng = np.random.default_rng(0)
    for part in (slice(0, 480), slice(480, 492), slice(492, None)):  # the dust, the counts and the scale
        check_slopes(posterior, point, part, rng)
    check_slopes(posterior, point, slice(360, 480), rng)  # the smoothest mode alone, which is sheared


def check_slopes(posterior, point, part, rng):
    rises = []
    for _ in range(4):
        nudge = np.zeros_like(point.x)
        nudge[part] = rng.normal(size=len(nudge[part]))
        nudge *= 0.02 / np.linalg.norm(nudge)
        rises.append(posterior(point.x + nudge).log_density - posterior(point.x - nudge).log_density)
        assert rises[-1] / 2 == pytest.approx(point.gradient @ nudge, rel=0.02, abs=1e-3)
    assert np.abs(rises).max() > 0.01


EDGES = np.array([0, 3, 6, *range(7, 30, 2), 30, 31, *range(33, 120, 3), 120])


def test_slabs_hold_the_sums_of_their_bins_probabilities(likelihood):
    def probabilities(bundles, bundle):
        near, far = bundles.spans[bundle]
        rows = bundles.codes[bundles.starts[bundle] :][: 64 * (far - near)].reshape(64, -1, 16)
        return np.pad(np.exp2(rows / STEPS) - 1, [(0, 0), (near, len(bundles.edges) - 1 - far), (0, 0)])

    slabs = likelihood.bundles.in_slabs(EDGES)
    for bundle in range(len(slabs.starts)):
        plain_sums = np.add.reduceat(probabilities(likelihood.bundles, bundle), EDGES[:-1], axis=1)
        np.testing.assert_allclose(1 + probabilities(slabs, bundle), 1 + plain_sums, rtol=0.006)


def test_in_slabs_a_profile_that_is_level_within_them_has_the_same_likelihood_and_gradient(likelihood):
    alpha, _ = state(9)
    alpha[:, ~np.isin(BINS, EDGES)] = -25
    log_h = np.repeat(np.sin(EDGES[:-1] / 15), np.diff(EDGES)).astype(np.float32)
    exact = likelihood(alpha, log_h)
    guide = likelihood.in_slabs(EDGES)(alpha, log_h)
    np.testing.assert_allclose(guide.log_likelihood, exact.log_likelihood, atol=0.03)
    np.testing.assert_allclose(guide.by_alpha, exact.by_alpha, rtol=0.05, atol=0.1)
    np.testing.assert_allclose(*(np.add.reduceat(one.by_log_h, EDGES[:-1]) for one in (guide, exact)), atol=0.02)


def test_the_guide_s_gradient_is_its_own_for_any_profile(likelihood):
    guide = likelihood.in_slabs(EDGES)
    alpha, log_h = state(10)
    alpha[:, 40] = -3
    for d in (30, 40, 48):
        nudge = np.float32(0.01) * (d == BINS)
        rise = guide(alpha + nudge, log_h).log_likelihood - guide(alpha - nudge, log_h).log_likelihood
        np.testing.assert_allclose(guide(alpha, log_h).by_alpha[:, d], rise / 0.02, rtol=0.02, atol=0.03)


def test_a_slab_is_narrow_and_hides_no_dust():
    jumps = np.full(12, 0.001)
    jumps[[4, 5, 10]] = 0.2, 0.01, 0.0045
    assert slab_edges(jumps).tolist() == [0, 3, 4, 5, 8, 10, 12]
