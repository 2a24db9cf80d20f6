"""The sampler's parts against the plain model, and the whole on sightlines of full size."""

import healpy
import numpy as np
import plain
import pytest
from scipy.signal import lfilter
from scipy.special import logsumexp

from bayestar_wf.model.grid import MU_EDGES, distance
from bayestar_wf.runtime.simd import padded, zeros
from bayestar_wf.sightlines import convergence, ladder, sampler
from bayestar_wf.sightlines.chain import Chain, Posterior, Rung
from bayestar_wf.sightlines.covariance import _warn_of_weakening, precision_matrices
from bayestar_wf.sightlines.likelihood import Likelihood, star_sums
from bayestar_wf.sightlines.prior import Prior, log_effective_prior
from bayestar_wf.sightlines.start import ridge
from bayestar_wf.stars import knots

LOG_JUMP_MEAN = np.linspace(-9, -3, 120)
EVERY_JUMP = np.arange(700)[:, None] * np.arange(1, 121)
"""Profile k has a jump of k cells in every bin."""


def patch_directions(rng, n, spread=0.004):
    return np.column_stack([np.ones(n), rng.normal(0, spread, (n, 2))])


def random_profiles(rng, *shape):
    return np.cumsum(rng.geometric(0.2, (*shape, 120)) * (rng.random((*shape, 120)) < 0.2), axis=-1)


def stars_behind_a_cloud(n_stars, depth=150, at=50):
    """Gaussian blobs along a profile that rises by `depth` cells at bin `at`."""
    rng = np.random.default_rng(0)
    codes = zeros((padded(n_stars) // 16, 64, 120, 16), np.uint16)
    for star, d in enumerate(rng.uniform(20, 100, n_stars)):
        y = depth if d > at else 0
        spread = 3 + 0.15 * y
        p = np.exp(-0.5 * ((np.arange(120)[:, None] - d) / 2) ** 2 - 0.5 * ((knots.KNOTS - y) / spread) ** 2)
        codes[star // 16, :, :, star % 16] = 64 * np.log2(1 + p.T / (4 * np.pi * spread) / knots.TINY)
    return Likelihood.of(codes, np.tile([0, 120], (len(codes), 1)), n_stars, 1e-5)


def alone(likelihood):
    return Posterior.of(likelihood, LOG_JUMP_MEAN, np.ones((1, 1, 0)), np.zeros((0, 100, 120)), np.zeros((0, 100)))


@pytest.mark.parametrize("length", [0.375, 1.5, 6.0])
def test_precisions_invert_the_correlations_and_drop_only_uncorrelated_bins(length):
    directions = patch_directions(np.random.default_rng(0), 33)
    q = precision_matrices(directions, distance(MU_EDGES), length)
    exact = plain.inverse_correlations(directions, distance(MU_EDGES), length)
    np.testing.assert_allclose(np.moveaxis(q, -1, 0), exact[: q.shape[2]], atol=2e-3)
    assert abs(exact[q.shape[2] :] - np.eye(33)).max(initial=0) < 1.1e-3


@pytest.mark.parametrize(("n_members", "length"), [(129, 3.0), (129, 20.0), (33, 1e4)])
def test_correlations_that_are_no_covariance_are_weakened_just_enough(n_members, length, caplog):
    directions = np.transpose(healpy.pix2vec(1024, 5_000_000 + np.arange(1024), nest=True))
    directions = directions[np.argsort(-directions @ directions.mean(axis=0))[:n_members]]
    _warn_of_weakening.cache_clear()
    q = np.moveaxis(precision_matrices(directions, distance(MU_EDGES), length), -1, 0)
    assert "`neighbours`" in caplog.text and f"{length:g} pc" in caplog.text

    used = np.linalg.inv(q.astype(float))
    wanted = np.linalg.inv(plain.inverse_correlations(directions, distance(MU_EDGES), length))[: len(q)]
    valid = np.linalg.eigvalsh(wanted)[:, 0] > 0.01
    assert 0 < valid.sum() < len(q) or length > 20
    np.testing.assert_allclose(used[valid], wanted[valid], atol=2e-3)
    np.testing.assert_allclose(np.linalg.eigvalsh(used[~valid])[:, 0], 0.01, rtol=1e-3)
    factors = (used[:, 0, 1] / wanted[:, 0, 1])[~valid, None, None]
    np.testing.assert_allclose(used[~valid], factors * wanted[~valid] + (1 - factors) * np.eye(n_members), atol=5e-3)


def test_effective_prior_is_the_normalised_prior_averaged_over_states():
    rng = np.random.default_rng(0)
    q = rng.uniform(1, 2.5, 120)
    means = rng.normal(0, 0.7, (5, 120)).astype(np.float32)
    profiles = random_profiles(rng, 4)
    u, log_g = plain.u_and_log_g(profiles, LOG_JUMP_MEAN)
    every_u, every_log_g = plain.u_and_log_g(EVERY_JUMP, LOG_JUMP_MEAN)
    given_state = [
        (log_g - q * (u - mean) ** 2 / 2 - logsumexp(every_log_g - q * (every_u - mean) ** 2 / 2, axis=0)).sum(axis=1)
        for mean in means
    ]
    found = log_effective_prior(Prior.of(LOG_JUMP_MEAN, q, 700), profiles, means)
    np.testing.assert_allclose(found, logsumexp(given_state, axis=0) - np.log(5), atol=0.01)


def test_the_trace_holds_the_conditional_mean_prior_and_likelihood_of_its_state():
    rng = np.random.default_rng(0)
    likelihood = stars_behind_a_cloud(40)
    directions = patch_directions(rng, 4, 0.002)
    stored = random_profiles(rng, 3, 100)
    precision = precision_matrices(directions, distance(MU_EDGES), 1.5)
    posterior = Posterior.of(likelihood, LOG_JUMP_MEAN, precision, stored, np.zeros((3, 100)))
    chain = Chain.at(posterior, ridge(likelihood, np.ones(40)), [0] * 3)
    trace = ladder.climb(posterior, [Rung()], [chain], 5, 6, rng)

    full = plain.deformed_precision(plain.inverse_correlations(directions, distance(MU_EDGES), 1.5), np.exp(-2))
    u = plain.u_and_log_g(stored[np.arange(3), trace.picks], LOG_JUMP_MEAN)[0]
    np.testing.assert_allclose(
        trace.u_mean, -np.einsum("die,tie->td", full[0, :, 1:], u) / np.diag(full[0, :, 0]), atol=5e-3
    )
    assert trace.log_prior[0] == pytest.approx(log_effective_prior(posterior.prior, trace.y[:1], trace.u_mean[:1])[0])
    surfaces = np.array([knots.surface(likelihood.codes[s // 16, :, :, s % 16]) for s in range(40)])
    exact = plain.log_likelihood(surfaces, 1e-5 / 700, trace.y)
    np.testing.assert_allclose(trace.log_likelihood - trace.log_likelihood[0], exact - exact[0], atol=0.01)
    np.testing.assert_allclose(np.log(star_sums(likelihood, trace.y)).sum(axis=1), exact, atol=0.02)


def test_entropy_is_that_of_the_weights():
    weights = np.random.default_rng(0).dirichlet(np.ones(100))
    q = np.eye(2)[:, :, None] * np.ones(16)
    stored = np.zeros((1, 100, 120))
    posterior = Posterior.of(stars_behind_a_cloud(3), LOG_JUMP_MEAN, q, stored, -np.log(weights[None]))
    result = sampler.sample(posterior, stored[0], 100, np.random.default_rng)
    assert result.entropy == pytest.approx(-(weights * np.log(weights)).sum(), abs=1e-3)


@pytest.mark.parametrize(("n_stars", "depth"), [(200, 0), (200, 150), (200, 600), (5000, 150)])
def test_a_cloud_of_any_depth_is_found(n_stars, depth):
    result = sampler.sample(alone(stars_behind_a_cloud(n_stars, depth)), None, 100, np.random.default_rng)
    median = np.median(result.profiles, axis=0)
    assert result.converged
    assert median[46] <= 2
    assert median[54:100].mean() == pytest.approx(depth, rel=0.04, abs=3)


def test_no_stars_give_the_prior():
    result = sampler.sample(alone(stars_behind_a_cloud(0)), None, 1000, np.random.default_rng)
    u, log_g = plain.u_and_log_g(EVERY_JUMP, LOG_JUMP_MEAN)
    no_jump = np.exp(log_g[0] - u[0] ** 2 / 2 - logsumexp(log_g - u**2 / 2, axis=0))
    assert result.converged
    assert (np.diff(result.profiles, prepend=0) == 0).mean(axis=0)[:80] == pytest.approx(no_jump[:80], abs=0.06)


def test_a_chain_that_fails_is_retried_on_a_ladder_and_then_flagged(monkeypatch):
    ladders = []
    climb = ladder.climb

    def watched(posterior, rungs, *rest):
        ladders.append(rungs)
        return climb(posterior, rungs, *rest)

    monkeypatch.setattr(ladder, "climb", watched)
    monkeypatch.setattr(convergence, "LEAST_TAUS", 1e6)
    result = sampler.sample(alone(stars_behind_a_cloud(5)), None, 100, np.random.default_rng)
    assert (result.converged, result.attempts, len(result.profiles)) == (False, 3, 100)
    assert [len(rungs) for rungs in ladders] == [1, 1, 1, 3, 4]  # the first attempt is doubled twice
    assert ladders[3][-1].beta < 1


def test_autocorrelation_time_of_a_known_process():
    series = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(2, 200_000)))
    assert convergence.autocorrelation_times(series) == pytest.approx(np.log(0.05) / np.log(0.8), abs=1.6)
    assert convergence.effective_samples(series) == pytest.approx(200_000 * 0.2 / 1.8, rel=0.1)


def test_a_constant_series_never_decorrelates():
    assert convergence.autocorrelation_times(np.full((1, 300), 0.1)) == np.inf


@pytest.mark.parametrize("n_sweeps", [50, 300])
def test_first_component_is_the_leading_singular_vector(n_sweeps):
    profiles = random_profiles(np.random.default_rng(0), n_sweeps)
    left, values, _ = np.linalg.svd(profiles - profiles.mean(axis=0))
    np.testing.assert_allclose(abs(convergence.first_component(profiles)), abs(left[:, 0] * values[0]), atol=1e-6)
