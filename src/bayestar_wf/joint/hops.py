"""Hops: moves that carry a wall of dust nearer or farther, in all of a block's sightlines at once.

A trajectory cannot do that. On the way, the stars of one bin would stand behind half the wall, which fits few of them.

Most hops fit far worse, as the first few sightlines already show. Let g be the gain in ln L summed up to a sightline,
and r the ratio of the posteriors. In place of min(1, r), a hop is accepted with the chance

    min(1, r, exp(patience + least g), r exp(patience − greatest g)).

The third term lets it be given up early. The fourth is the same for its reverse, and keeps the detailed balance.
"""

from typing import NamedTuple

import numpy as np

from bayestar_wf.joint.likelihood import FitsTooBadly
from bayestar_wf.joint.posterior import Point, Posterior
from bayestar_wf.joint.prior import RADIAL_CORRELATION
from bayestar_wf.model.grid import N_MU

LENGTHS = (1, 1, 2, 5)
"""A hop's length in bins is one of these. The long ones serve where few stars say where the dust is."""
REACH = 8
"""It moves up to this many bins on each side of the wall with it, beyond its own length."""
PATIENCE = 20.0
"""In nats. Once a chain has warmed up, a hop that is worth making seldom falls half this far behind on the way."""

_FADING = RADIAL_CORRELATION ** np.arange(1, N_MU)[:, None]  # the share of a change that is left so many bins away


class Hop(NamedTuple):
    """A proposal, which is as likely to be made either way.

    Attributes:
        window: The bins whose dust moves.
        length: By how many bins.
    """

    window: slice
    length: int

    @classmethod
    def random(cls, chances: np.ndarray, rng: np.random.Generator) -> "Hop":
        """One about a wall that has these `chances` of lying in each bin or a nearer one, (bin,)."""
        wall = chances.searchsorted(rng.random(), side="right")
        length = LENGTHS[rng.integers(len(LENGTHS))]
        in_front, behind = length + rng.integers(REACH, size=2)
        return cls(slice(max(wall - in_front, 0), wall + behind + 1), length)


def shifted(alpha: np.ndarray, window: slice, step: int) -> np.ndarray:
    """Move the dust in some bins. That which is pushed out at one end comes back in at the other.

    The block's mean is simply moved. Doing so to the pattern on the sky would break the prior's ties between bins, at a
    cost that grows with the block. So only the bins that stay in the window keep their patterns. Outward from those,
    each bin's is ρ times the last one's plus an independent part, and it is those parts that are kept or carried round.
    The prior cannot tell them apart.

    Args:
        alpha: The log jumps, (sightline, bin).
        window: The bins, which must be more than the step.
        step: How many bins farther. The opposite step undoes it, and both keep volumes.
    """
    n_bins = alpha.shape[1]
    first, end, _ = window.indices(n_bins)
    by_bin = alpha.T.copy()
    if step > 0:
        _shift_outward(by_bin, first, end, step)
    else:
        _shift_outward(by_bin[::-1], n_bins - end, n_bins - first, -step)
    return by_bin.T.copy()


def _shift_outward(alpha: np.ndarray, first: int, end: int, step: int) -> None:
    """The same in place, for a positive step and the bins first ≤ d < end of α, (bin, sightline)."""
    mean = alpha[first:end].mean(axis=1, keepdims=True)
    old = alpha[first:end] - mean
    new = np.roll(old, step, axis=0)
    for k in range(step):
        leaving = len(old) - step + k
        entering = step - 1 - k
        part = old[leaving] - RADIAL_CORRELATION * old[leaving - 1]
        new[entering] = RADIAL_CORRELATION * new[entering + 1] + part
    alpha[first:end] = np.roll(mean, step, axis=0) + new
    fading = _FADING.astype(alpha.dtype)
    alpha[:first] += fading[:first][::-1] * (new[0] - old[0])
    alpha[end:] += fading[: len(alpha) - end] * (new[-1] - old[-1])


def hop(posterior: Posterior, start: Point, proposal: Hop, patience: float, rng: np.random.Generator) -> Point:
    """Accept a hop, or stay.

    Args:
        posterior: The target.
        start: The chain's state.
        proposal: Its choice must not depend on that state.
        patience: In nats. If it is infinite, this is the plain Metropolis rule.
        rng: The chain's random numbers.
    """
    step = proposal.length if rng.random() < 0.5 else -proposal.length
    alpha = shifted(start.sky.alpha, proposal.window, step)

    log_uniform = -rng.standard_exponential()
    before = start.stars.log_likelihood.cumsum()
    try:
        stars = posterior.likelihood(alpha, posterior.prior.log_h(start.sky.eta), before + log_uniform - patience)
    except FitsTooBadly:
        return start
    sky = start.sky._replace(alpha=alpha)
    gains = stars.log_likelihood.cumsum() - before
    log_ratio = gains[-1] + posterior.dust_prior(sky) - start.dust_prior
    return posterior.at(sky, stars) if log_uniform < log_ratio + _log_for_reverse(gains, patience) else start


def _log_for_reverse(gains: np.ndarray, patience: float) -> float:
    """ln of the factor on r that allows for the reverse hop's being given up, from g, (sightline,)."""
    return min(patience - gains.max(), 0)
