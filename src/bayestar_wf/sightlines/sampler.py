"""Sample one sightline: a short chain first, and longer ones on a ladder if it fails the convergence test."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayestar_wf.sightlines import convergence, ladder
from bayestar_wf.sightlines.chain import Chain, Posterior, Trace
from bayestar_wf.sightlines.prior import log_effective_prior
from bayestar_wf.sightlines.start import ridge


class Attempt(NamedTuple):
    """How hard to try."""

    burn_in: int
    sweeps: int
    n_rungs: int
    doublings: int = 0
    """How often the chain may be run on to twice its length."""


ATTEMPTS = (Attempt(40, 300, 1, doublings=2), Attempt(150, 1500, 3), Attempt(600, 6000, 4))
WORTH_HAVING = 0.5
"""A chain is doubled while its stored samples are worth less than this share of their number."""


class Samples(NamedTuple):
    """A sightline's result from one pass."""

    profiles: np.ndarray
    """[sample, d], in cells, in chain order."""
    log_effective_prior: np.ndarray
    best: int
    """The sample of highest posterior density."""
    converged: bool
    attempts: int
    sweeps: int
    tau: float
    """The longest of the three autocorrelation times, in sweeps."""
    effective_samples: float
    entropy: float
    """Mean entropy of the neighbours' weights in nats, or NaN with no neighbours."""
    series: np.ndarray
    """The convergence test's series, at every sweep."""


def sample(
    posterior: Posterior,
    previous: np.ndarray | None,
    n_samples: int,
    generator: Callable[[int], np.random.Generator],
) -> Samples:
    """`previous` is the sightline's profiles from the last pass, and `generator` gives each attempt's randomness."""
    n_stars, n_neighbours = posterior.likelihood.n_stars, len(posterior.patch.u)
    tested = [0, 1, 2] if n_stars else [0, 2]  # the likelihood of no stars is constant
    for number, attempt in enumerate(ATTEMPTS, 1):
        rng, thinning = generator(number), -(-attempt.sweeps // n_samples)
        rungs = ladder.deformation(attempt.n_rungs) if n_neighbours else ladder.tempering(attempt.n_rungs)
        chains = [_start(posterior, previous, number > 1, rng) for _ in rungs]
        trace = ladder.climb(posterior, rungs, chains, attempt.burn_in, thinning * n_samples, rng)
        for doubled in range(attempt.doublings + 1):
            if doubled:
                more = ladder.climb(posterior, rungs, chains, 0, len(trace.y), rng)
                trace, thinning = Trace(*map(np.concatenate, zip(trace, more, strict=True))), 2 * thinning
            series, kept = convergence.series(trace), slice(thinning - 1, None, thinning)
            tau = convergence.autocorrelation_times(series[tested]).max()
            converged = bool(len(trace.y) >= convergence.LEAST_TAUS * tau)
            effective_samples = convergence.effective_samples(series[tested, kept])
            if converged and effective_samples >= WORTH_HAVING * n_samples:
                break
        if converged:
            break

    log_prior = log_effective_prior(posterior.prior, trace.y[kept], trace.mean[kept])
    return Samples(
        profiles=trace.y[kept].copy(),
        log_effective_prior=log_prior,
        best=int(np.argmax(log_prior + trace.log_likelihood[kept])),
        converged=converged,
        attempts=number,
        sweeps=len(trace.y),
        tau=tau,
        effective_samples=effective_samples,
        entropy=trace.entropy.mean(),
        series=series,
    )


def _start(posterior: Posterior, previous: np.ndarray | None, retry: bool, rng: np.random.Generator) -> Chain:
    """A chain stuck in one mode looks converged, so the chains of a retry each start somewhere else."""
    if previous is None:
        n_stars = posterior.likelihood.n_stars
        y = ridge(posterior.likelihood, rng.exponential(size=n_stars) ** 2 / 2 if retry else np.ones(n_stars))
        return Chain.at(posterior, y, np.zeros(0))
    picks = rng.integers(len(previous), size=len(posterior.patch.u))
    return Chain.at(posterior, previous[rng.integers(len(previous))], picks)
