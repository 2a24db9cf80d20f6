"""Sample one sightline: a short chain first, and longer ones on a ladder if it fails the convergence test.

As in Green et al. 2019, appendix D, a sightline gets three attempts, and is flagged if the last one fails too. The
paper runs a ladder in every attempt. Our sweep mixes well enough that the first does without.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bayestar_wf.sightlines import convergence, ladder
from bayestar_wf.sightlines.chain import Chain, Posterior, Rung, Trace
from bayestar_wf.sightlines.prior import log_effective_prior
from bayestar_wf.sightlines.start import ridge


class Attempt(NamedTuple):
    """How hard to try.

    Attributes:
        burn_in: Sweeps that are thrown away.
        sweeps: Sweeps after those. They are rounded up to a multiple of the samples wanted.
        n_rungs: The height of the ladder.
        doublings: How often the chain may be run on to twice its length.
    """

    burn_in: int
    sweeps: int
    n_rungs: int
    doublings: int = 0


ATTEMPTS = (
    Attempt(burn_in=40, sweeps=300, n_rungs=1, doublings=2),
    Attempt(burn_in=150, sweeps=1500, n_rungs=3),
    Attempt(burn_in=600, sweeps=6000, n_rungs=4),
)
WORTH_HAVING = 0.5
"""A chain is doubled while its stored samples are worth less than this share of their number."""


class Samples(NamedTuple):
    """A sightline's result from one pass.

    Attributes:
        profiles: In cells, (sample, bin), in the order of the chain.
        log_effective_prior: ln 𝒫 of each (Eq. B38), (sample,).
        best: The index of the sample of highest posterior density.
        converged: Whether the last attempt passed the test.
        attempts: How many were made.
        sweeps: The length of the last, without its burn-in.
        tau: The longest of the three autocorrelation times, in sweeps.
        effective_samples: How many independent samples `profiles` is worth.
        entropy: The mean entropy of the neighbours' weights, in nats, or NaN with no neighbours.
        series: The convergence test's series, (3, sweep).
    """

    profiles: np.ndarray
    log_effective_prior: np.ndarray
    best: int
    converged: bool
    attempts: int
    sweeps: int
    tau: float
    effective_samples: float
    entropy: float
    series: np.ndarray


def sample(
    posterior: Posterior,
    previous: np.ndarray | None,
    n_samples: int,
    generator: Callable[[int], np.random.Generator],
    attempts: Sequence[Attempt] | None = None,
    start: np.ndarray | None = None,
) -> Samples:
    """Draw samples of a sightline's profile from its posterior.

    Args:
        posterior: The sightline's stars, prior and patch.
        previous: Its profiles from the previous pass, in cells, (sample, bin), or None in the first pass.
        n_samples: How many to keep, evenly spaced along the chain.
        generator: Gives the random numbers of an attempt, from its number, counted from 1.
        attempts: What to try in turn, in place of `ATTEMPTS`.
        start: The stars' `ridge`, if that is known.
    """
    has_neighbours = len(posterior.patch.u) > 0
    make_rungs = ladder.deformation if has_neighbours else ladder.tempering
    for number, attempt in enumerate(attempts or ATTEMPTS, 1):
        rng = generator(number)
        rungs = make_rungs(attempt.n_rungs)
        chains = [_start(posterior, previous, start, rng, retry=number > 1) for _ in rungs]
        trace, verdict = _run(posterior, attempt, rungs, chains, n_samples, rng)
        if verdict.converged:
            break

    kept = _thinned(trace, n_samples)
    log_prior = log_effective_prior(posterior.prior, trace.y[kept], trace.u_mean[kept])
    log_posterior = log_prior + trace.log_likelihood[kept]  # Eq. B38
    return Samples(
        profiles=trace.y[kept].copy(),
        log_effective_prior=log_prior,
        best=int(np.argmax(log_posterior)),
        converged=verdict.converged,
        attempts=number,
        sweeps=len(trace.y),
        tau=verdict.tau,
        effective_samples=verdict.effective_samples,
        entropy=trace.entropy.mean(),
        series=verdict.series,
    )


def _start(
    posterior: Posterior, previous: np.ndarray | None, start: np.ndarray | None, rng: np.random.Generator, retry: bool
) -> Chain:
    """A new chain: with every member at a random sample of the previous pass, or else along the stars' ridge."""
    if previous is not None:
        n_stored = len(previous)
        picks = rng.integers(n_stored, size=len(posterior.patch.u))
        y = previous[rng.integers(n_stored)]
        return Chain.at(posterior, y, picks)

    # A chain stuck in one mode looks converged, so the chains of a retry each start somewhere else. Their stars get
    # random weights, of mean 1 and with a long tail, so that different stars decide the ridge.
    n_stars = posterior.likelihood.n_stars
    if retry:
        start = ridge(posterior.likelihood, rng.exponential(size=n_stars) ** 2 / 2)
    elif start is None:
        start = ridge(posterior.likelihood, np.ones(n_stars))
    return Chain.at(posterior, start, picks=np.zeros(0))


def _run(
    posterior: Posterior,
    attempt: Attempt,
    rungs: Sequence[Rung],
    chains: list[Chain],
    n_samples: int,
    rng: np.random.Generator,
) -> tuple[Trace, convergence.Verdict]:
    """Make one attempt, doubling the chain until it has converged and is worth having, or may be doubled no more."""
    has_stars = posterior.likelihood.n_stars > 0
    sweeps = math.ceil(attempt.sweeps / n_samples) * n_samples
    trace = ladder.climb(posterior, rungs, chains, attempt.burn_in, sweeps, rng)
    verdict = convergence.judge(trace, _thinned(trace, n_samples), has_stars)
    for _ in range(attempt.doublings):
        if verdict.converged and verdict.effective_samples >= WORTH_HAVING * n_samples:
            break
        second_half = ladder.climb(posterior, rungs, chains, 0, len(trace.y), rng)
        trace = trace.followed_by(second_half)
        verdict = convergence.judge(trace, _thinned(trace, n_samples), has_stars)
    return trace, verdict


def _thinned(trace: Trace, n_samples: int) -> slice:
    """The sweeps that are kept: evenly spaced, and ending with the last."""
    step = len(trace.y) // n_samples
    return slice(step - 1, None, step)
