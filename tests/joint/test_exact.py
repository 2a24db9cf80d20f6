"""The joint sampler on posteriors that are known exactly, and its test of convergence on one with two modes."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from bayestar_wf.joint import hamiltonian, hops, sampler
from bayestar_wf.joint.chain import Chain
from bayestar_wf.joint.likelihood import Evaluation, FitsTooBadly
from bayestar_wf.joint.posterior import Posterior, Sky
from bayestar_wf.joint.prior import MEDIAN_SCALE, RADIAL_CORRELATION, SCALE_WIDTH, SIGMA, Prior
from bayestar_wf.model.galaxy import Direction

DIRECTIONS = np.array([Direction.toward(30 + l, b) for l, b in ((0, 0), (0.2, 0), (0, 0.3), (0.5, 0.4))])
ANGLES = np.degrees(np.arccos((DIRECTIONS @ DIRECTIONS.T).clip(-1, 1)))
PRIOR = Prior.of(DIRECTIONS, np.zeros(120))
SEEN = np.arange(50, 56)
NOISE = 0.3
DATA = np.random.default_rng(0).normal(-3, 1.3, (4, len(SEEN)))
EVERYWHERE = (np.full(4, np.nan), np.ones(4, bool))


class StandIn:
    """In place of stars: a `density` that gives ln L and its gradient by α."""

    selected = np.zeros(4, bool)
    bundles = SimpleNamespace(n_stars=np.full(4, 100))

    def __init__(self, density, precision):
        self.density = density
        self.precision = precision

    def __call__(self, alpha, log_h, least=None):
        value, gradient = self.density(alpha.astype(float))
        if least is not None and (value.cumsum() < least).any():
            raise FitsTooBadly
        stars = np.ones(alpha.shape, np.float32)
        return Evaluation(value, gradient.astype(np.float32), stars, stars, None)

    def in_slabs(self, edges):
        """A guide that pulls a little too hard, which must not matter."""

        def density(alpha):
            value, gradient = self.density(alpha)
            return value, 1.02 * gradient

        return StandIn(density, self.precision)

    def curvature(self, alpha, log_h):
        return np.diag(self.precision)


def measured(alpha):
    """α is measured in a few bins, with Gaussian noise."""
    gradient = np.zeros_like(alpha)
    gradient[:, SEEN] = (DATA - alpha[:, SEEN]) / NOISE**2
    return -0.5 * (NOISE**2 * gradient**2).sum(axis=1), gradient


MEASURED = StandIn(measured, np.isin(np.arange(120), SEEN) / NOISE**2)


def prior_covariance(log_scale, first, second):
    """Between α in the bins `first` and in the bins `second`, each flattened from (sightline, bin)."""
    angular = (PRIOR.angular * np.exp(PRIOR.log_variance(log_scale)[0])) @ PRIOR.angular.T
    return np.kron(angular, RADIAL_CORRELATION ** abs(first[:, None] - second))


def exact_moments(bins):
    """The posterior mean and standard deviation of α in `bins`, and then of ln θ₀, by quadrature over that."""
    log_scales = np.log(MEDIAN_SCALE) + np.linspace(-4, 4, 81)
    log_weights, means, squares = [], [], []
    for log_scale in log_scales:
        covariance = partial(prior_covariance, log_scale)
        of_data = covariance(SEEN, SEEN) + NOISE**2 * np.eye(DATA.size)
        excess = np.ravel(DATA - PRIOR.mean[:, SEEN])
        gain = np.linalg.solve(of_data, covariance(SEEN, bins)).T
        mean = np.ravel(PRIOR.mean[:, bins]) + gain @ excess
        variance = np.diag(covariance(bins, bins) - gain @ covariance(SEEN, bins))
        prior = -0.5 * ((log_scale - np.log(MEDIAN_SCALE)) / SCALE_WIDTH) ** 2
        log_weights.append(multivariate_normal.logpdf(excess, cov=of_data) + prior)
        means.append([*mean, log_scale])
        squares.append([*(variance + mean**2), log_scale**2])
    weights = np.exp(log_weights - np.max(log_weights))
    mean = np.average(means, axis=0, weights=weights)
    return mean, np.sqrt(np.average(squares, axis=0, weights=weights) - mean**2)


def started(likelihood, alpha, seed):
    chain = Chain(likelihood, PRIOR, np.random.default_rng(seed))
    chain.start(Sky(alpha.astype(np.float32), np.zeros(12), 0.0))
    return chain


def misfit(n_draws):
    """How far a chain's means and spreads are from the exact ones, at worst, in units of the exact spreads."""
    bins = np.array([47, 49, 50, 53, 57])
    chain = started(MEASURED, PRIOR.mean, 0)
    chain.warm_up(60)
    trace = chain.draw(n_draws, 1)
    alpha = np.log(np.diff(trace.profiles, axis=2)[:, :, bins - 1])
    draws = np.column_stack([alpha.reshape(len(alpha), -1), trace.log_scale])
    mean, spread = exact_moments(bins)
    assert abs(mean[-1] - np.log(MEDIAN_SCALE)) > 2 * spread[-1], "the data must have moved θ₀"
    in_counts = trace.log_h[:, 60].std() / np.linalg.norm(PRIOR.count_modes[60])
    errors = [*((draws.mean(axis=0) - mean) / spread), *(draws.std(axis=0) / spread - 1), in_counts - 1]
    return np.abs(errors).max()


def test_a_chain_draws_the_exact_posterior():
    assert misfit(500) < 0.2


@pytest.mark.parametrize("broken", ["trajectories", "hops"])
def test_that_fails_if_either_move_is_accepted_wrongly(monkeypatch, broken):
    if broken == "trajectories":
        monkeypatch.setattr(hamiltonian, "_energy", lambda point, momentum: -3 * point.log_density)
    else:
        monkeypatch.setattr(hops, "shifted", lambda alpha, *_: alpha.mean(axis=0) + 0.9 * (alpha - alpha.mean(axis=0)))
    assert misfit(60) > 0.8


@pytest.mark.parametrize("allowed_for", [True, False])
def test_hops_that_are_given_up_early_keep_the_posterior_only_if_that_is_allowed_for(monkeypatch, allowed_for):
    here = PRIOR.mean.astype(np.float32)
    there = here + np.float32(0.01)
    gains = np.array([-1.0, 1.0, 2.0, -1.7])  # so the hop falls 1 behind on the way, and its reverse 2

    def is_there(alpha):
        return alpha[0, 0] > here[0, 0] + 0.005

    monkeypatch.setattr(hops, "shifted", lambda alpha, *_: here if is_there(alpha) else there)
    if not allowed_for:
        monkeypatch.setattr(hops, "_log_for_reverse", lambda *_: 0)
    likelihood = StandIn(lambda alpha: (gains * is_there(alpha), 0 * alpha), None)
    posterior = Posterior(likelihood, PRIOR, np.zeros((120, 120)), np.zeros(120), 0.0)
    point, other = (posterior.at(Sky(alpha, np.zeros(12), 0.0)) for alpha in (here, there))
    exact = 1 / (1 + np.exp(point.log_density - other.log_density))
    rng = np.random.default_rng(0)
    visits = []
    for _ in range(2000):
        point = hops.hop(posterior, point, hops.Hop(slice(20, 31), 1), 0.5, rng)
        visits.append(is_there(point.sky.alpha))
    assert (abs(np.mean(visits) - exact) < 0.05) == allowed_for


@pytest.mark.parametrize(("first", "end", "step"), [(20, 31, 2), (0, 6, 5), (118, 127, 1), (0, 120, 1)])
def test_a_hop_is_undone_by_its_opposite_and_the_prior_on_the_pattern_cannot_see_it(first, end, step):
    alpha = np.random.default_rng(1).normal(size=(4, 120))
    window = slice(first, end)
    moved = hops.shifted(alpha, window, step)
    np.testing.assert_allclose(hops.shifted(moved, window, -step), alpha, atol=1e-10)
    np.testing.assert_allclose(moved[:, window][:, step:], alpha[:, window][:, :-step])
    patterns = [np.linalg.solve(PRIOR.radial, (each - each.mean(axis=0)).T) for each in (alpha, moved)]
    np.testing.assert_allclose(patterns[0].T @ patterns[0], patterns[1].T @ patterns[1])


@pytest.mark.parametrize(("scale", "tolerance"), [(0.5, 0.15), (MEDIAN_SCALE, 1e-4), (30, 0.1)])
def test_the_fixed_modes_give_about_the_stated_covariance(scale, tolerance):
    covariance = (PRIOR.angular * np.exp(PRIOR.log_variance(np.log(scale))[0])) @ PRIOR.angular.T
    np.testing.assert_allclose(covariance / SIGMA**2, np.exp(-ANGLES / scale), atol=tolerance)


def test_a_state_keeps_its_likelihood_in_any_coordinates():
    sky = Sky((PRIOR.mean + 1).astype(np.float32), np.ones(12), 1.7)
    for log_scale, precision in ((0.0, 0), (1.0, 50)):
        point = Posterior(MEASURED, PRIOR, precision * np.eye(120), np.ones(120), log_scale).at(sky)
        np.testing.assert_allclose(point.stars.log_likelihood, measured(sky.alpha.astype(float))[0], rtol=1e-3)


def wall_at(d):
    alpha = np.full((4, 120), -7.0)
    alpha[:, d] = -0.7
    return alpha


def log_marginal(data, precision):
    """ln of the prior's density for noisy `data` of α, (sightline, bin), summed over ln θ₀, up to a constant."""
    bins = np.arange(120)
    terms = []
    for z in np.linspace(-5, 5, 51):
        log_scale = np.log(MEDIAN_SCALE) + SCALE_WIDTH * z
        covariance = prior_covariance(log_scale, bins, bins) + np.eye(data.size) / precision
        terms.append(multivariate_normal.logpdf(np.ravel(data - PRIOR.mean), cov=covariance) - z**2 / 2)
    return np.logaddexp.reduce(terms)


def run_two_modes(monkeypatch, starts, handicap):
    """The block has one wall, in bin 30 or else, with ln L lower by `handicap`, in bin 60."""

    def density(alpha):
        excess = alpha - np.array([wall_at(30), wall_at(60)])
        values = -0.5 * 25 * np.square(excess).sum(axis=2) - np.array([[0], [handicap / 4]])
        nearer = values.sum(axis=1).argmax()
        return values[nearer], -25 * excess[nearer]

    monkeypatch.setattr(sampler, "ATTEMPTS", [sampler.Attempt(30, 1)] * 3)
    likelihood = StandIn(density, np.full(120, 25.0))
    chains = [started(likelihood, wall_at(d), seed) for seed, d in enumerate(starts)]
    return sampler.run_chains(chains, *EVERYWHERE, 100)


def test_a_chain_that_repeats_its_proven_hops_weighs_a_walls_two_bins_rightly():
    """The likelihood is the sum of two Gaussians in α, with the wall in adjacent bins, so their weights are known."""
    centres = np.array([wall_at(60), wall_at(61)])
    precision = 4.0
    log_evidence = [log_marginal(centre, precision) for centre in centres]
    log_factors = np.log([0.75, 0.25]) - log_evidence

    def density(alpha):
        excess = alpha - centres
        values = -0.5 * precision * np.square(excess).sum(axis=2) + log_factors[:, None] / 4
        nearer = values.sum(axis=1).argmax()  # the other term is negligible
        return values[nearer], -precision * excess[nearer]

    chain = started(StandIn(density, np.full(120, precision)), wall_at(60), 0)
    chain.warm_up(60)
    jumps = np.diff(chain.draw(300, 1).profiles[:, 0], axis=1, prepend=0)
    is_farther = jumps[:, 61] > jumps[:, 60]
    assert np.count_nonzero(np.diff(is_farther)) > 60
    assert abs(is_farther.mean() - 0.25) < 0.08


def test_chains_in_one_mode_converge(monkeypatch):
    samples = run_two_modes(monkeypatch, (30, 30), 0)
    assert samples.converged.all() and np.median(samples.effective_samples) > 30


def test_chains_in_two_modes_are_retried_and_flagged(monkeypatch):
    samples = run_two_modes(monkeypatch, (30, 60), 0)
    assert samples.attempts == 3 and not samples.converged.any()
    assert samples.effective_samples.max() < 10


def test_a_chain_in_a_mode_of_no_weight_follows_the_other(monkeypatch):
    samples = run_two_modes(monkeypatch, (30, 60), 200)
    assert samples.converged.all()
    assert samples.trace.profiles[:, :, 45].min() > 0.2


def test_chains_that_are_alike_but_worth_too_little_are_run_on_and_not_warmed_up_again(monkeypatch):
    warm_ups = []
    warm_up = Chain.warm_up
    monkeypatch.setattr(Chain, "warm_up", lambda chain, n: (warm_ups.append(n), warm_up(chain, n)))
    monkeypatch.setattr(sampler, "WORTH_APART", 1000)
    samples = run_two_modes(monkeypatch, (30, 30), 0)
    assert (samples.attempts, samples.trajectories, len(samples.trace.profiles)) == (3, 400, 100)
    assert len(warm_ups) == 2 and np.median(samples.effective_samples) > 40
