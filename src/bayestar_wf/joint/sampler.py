"""Sample a block: two chains from different starts, run on for longer while they disagree or are worth too little."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bayestar_wf.joint import convergence
from bayestar_wf.joint.chain import Chain, Trace
from bayestar_wf.joint.likelihood import Likelihood
from bayestar_wf.joint.prior import Prior
from bayestar_wf.joint.start import starting_skies
from bayestar_wf.runtime.threads import in_order


class Attempt(NamedTuple):
    """How hard each chain tries. It goes on from where the last attempt left it.

    If the chains were alike there, though, and not stuck, they are just run on to twice their length.

    Attributes:
        warm_up: Trajectories that are thrown away.
        thinning: Trajectories for each draw after those.
    """

    warm_up: int
    thinning: int


ATTEMPTS = (Attempt(warm_up=60, thinning=1), Attempt(warm_up=60, thinning=2), Attempt(warm_up=60, thinning=3))
LEAST_DRAWS = 100
"""Of both chains together. Fewer could not be judged."""
WORTH_APART = 40
WORTH_TOGETHER = 35
"""A block is tried again if its typical sightline's draws are worth fewer independent ones; see `Verdict`."""
FEW_STARS = 14_000
GREATEST_BOOST = 8
"""A block with fewer stars than that runs longer in proportion, up to this many times. Its walls wander more, and its
trajectories are cheap. That is for `LEAST_DRAWS` samples; fewer are worth less trouble."""

_LEAST_JUMP = 1e-6  # mag
_DRAWN = ("profiles", "log_likelihood", "log_h", "log_scale")


class Samples(NamedTuple):
    """A block's result. Sample k of every sightline belongs to one draw.

    Attributes:
        trace: The samples: those of the first chain, and then those of the second.
        gap: How far the chains differ, as in `convergence.gaps`, (sightline,).
        effective_samples: How many independent samples each sightline's are worth, (sightline,).
        attempts: How many were made.
        trajectories: Of both chains in the last attempt, without their warm-up.
    """

    trace: Trace
    gap: np.ndarray
    effective_samples: np.ndarray
    attempts: int
    trajectories: int

    @property
    def converged(self) -> np.ndarray:
        """Whether the chains agree, (sightline,)."""
        return self.gap < convergence.GREATEST_GAP


def sample_block(
    likelihood: Likelihood,
    directions: np.ndarray,
    previous: np.ndarray,
    reach: np.ndarray,
    core: np.ndarray,
    n_samples: int,
    generator: Callable[[int], np.random.Generator],
    threads: int = 1,
) -> Samples:
    """Draw samples of the dust of a block and its margin.

    Args:
        likelihood: Their stars.
        directions: Their Galactic unit vectors, (sightline, 3).
        previous: Their mean profiles in the pass before, in mag, (sightline, bin). These only start the chains.
        reach: Their farthest reliable μ by the stars alone, or NaN, (sightline,).
        core: Which sightlines must converge, as a mask.
        n_samples: How many to keep.
        generator: Gives the random numbers of a chain, from its number.
        threads: With two or more, the chains run side by side.
    """
    alpha = np.log(np.diff(previous, prepend=0) + _LEAST_JUMP, dtype=np.float32)
    found = likelihood(alpha, np.zeros(alpha.shape[1], np.float32)).found
    prior = Prior.of(directions, found[likelihood.selected].sum(axis=0))
    chains = [Chain(likelihood.copy(), prior, generator(number)) for number in range(2)]
    for chain, sky in zip(chains, starting_skies(likelihood, prior, previous), strict=True):
        chain.start(sky)

    n_stars = max(likelihood.bundles.n_stars.sum(), 1)
    boost = int(max(min(FEW_STARS / n_stars, GREATEST_BOOST) * min(n_samples / LEAST_DRAWS, 1), 1))
    return run_chains(chains, reach, core, n_samples, boost, threads)


def run_chains(
    chains: Sequence[Chain], reach: np.ndarray, core: np.ndarray, n_samples: int, boost: int = 1, threads: int = 1
) -> Samples:
    """Make `ATTEMPTS` with two started chains, each thinned `boost` times more, until one succeeds.

    The other arguments are as for `sample_block`.
    """
    n_draws = math.ceil(max(n_samples, LEAST_DRAWS) / 2)  # of each chain
    threads = min(threads, len(chains))
    traces: list[Trace] = []  # those that are worth running on
    thinning = 0
    for number, attempt in enumerate(ATTEMPTS, 1):
        if traces:
            later = in_order(partial(Chain.draw, n_draws=n_draws, thinning=thinning), chains, threads)
            traces = [trace.followed_by(more) for trace, more in zip(traces, later, strict=True)]
            thinning *= 2
        else:
            thinning = attempt.thinning * boost
            traces = list(in_order(partial(_run, attempt.warm_up, n_draws, thinning), chains, threads))
        verdict = convergence.judge(traces[0], traces[1], reach, core)
        if verdict.caught is not None:
            chains[verdict.caught].follow(chains[1 - verdict.caught])
            traces[verdict.caught] = _run(attempt.warm_up // 2, n_draws, thinning, chains[verdict.caught])
            verdict = convergence.judge(traces[0], traces[1], reach, core)
        # Chains in two modes of equal weight are worth little together however long they run, so ask that only once.
        is_enough = verdict.worth_apart >= WORTH_APART and (number > 1 or verdict.worth_together >= WORTH_TOGETHER)
        if (verdict.agree and is_enough) or number == len(ATTEMPTS):
            break
        # Running on cures noise. Chains that disagree a second time are stuck, and need new coordinates and hops.
        if not verdict.alike or (number > 1 and not verdict.agree):
            traces = []

    kept = np.arange(1, n_samples + 1) * 2 * n_draws // n_samples - 1
    draws = {name: np.concatenate([getattr(trace, name) for trace in traces])[kept] for name in _DRAWN}
    both = Trace(**draws, found=(traces[0].found + traces[1].found) / 2)
    effective = convergence.worth(both.profiles, both.log_likelihood, verdict.measured)
    return Samples(both, verdict.gap, effective, number, 2 * n_draws * thinning)


def _run(warm_up: int, n_draws: int, thinning: int, chain: Chain) -> Trace:
    chain.warm_up(warm_up)
    return chain.draw(n_draws, thinning)
