"""Ladders: chains on ever more deformed posteriors, which pass states down to the true one."""

import math
from collections.abc import Sequence

import numpy as np

from bayestar_wf.sightlines.chain import Chain, Effort, Posterior, Rung, Trace, advance, log_density
from bayestar_wf.sightlines.patch import MIXING

SWAP_INTERVAL = 3
"""Sweeps between rounds of swaps."""
_COOLING = 0.7
_TOP_MIXING = math.exp(-1 / 4)


def tempering(n_rungs: int) -> list[Rung]:
    """Rungs that flatten the likelihood."""
    return [Rung(beta=_COOLING**i) for i in range(n_rungs)]


def deformation(n_rungs: int) -> list[Rung]:
    """Rungs that couple adjacent distance bins ever more, so that a patch's cloud can change its distance."""
    return [Rung(mixing=float(mixing)) for mixing in np.linspace(MIXING, _TOP_MIXING, n_rungs)]


def log_swap_ratio(posterior: Posterior, rungs: Sequence[Rung], chains: Sequence[Chain]) -> float:
    """ln of the Metropolis ratio for two chains to exchange their rungs."""
    (aa, ab), (ba, bb) = ([log_density(posterior, rung, chain) for chain in chains] for rung in rungs)
    return ab + ba - aa - bb


def climb(
    posterior: Posterior,
    rungs: Sequence[Rung],
    chains: list[Chain],
    burn_in: int,
    sweeps: int,
    rng: np.random.Generator,
    effort: Effort = Effort(),  # noqa: B008
) -> Trace:
    """Run a chain on each rung, and return the trace of the lowest after its burn-in."""
    trace = Trace.empty(chains[0], sweeps)
    interval = SWAP_INTERVAL if len(rungs) > 1 else burn_in + sweeps
    for turn, start in enumerate(range(-burn_in, sweeps, interval)):
        advance(posterior, rungs[0], effort, chains[0], rng, trace, start, min(start + interval, sweeps))
        for rung, chain in zip(rungs[1:], chains[1:], strict=True):
            advance(posterior, rung, effort, chain, rng, trace, start - sweeps - interval, start - sweeps)
        for i in range(turn % 2, len(rungs) - 1, 2):  # even and odd pairs by turns, so that a state keeps its way
            if -rng.exponential() < log_swap_ratio(posterior, rungs[i : i + 2], chains[i : i + 2]):
                chains[i], chains[i + 1] = chains[i + 1], chains[i]
    return trace
