"""Hops: moves that carry a wall of dust nearer or farther, in all of a block's sightlines at once.

A trajectory cannot do that. On the way, the stars of one bin would stand behind half the wall, which fits few of them.

Most hops fit far worse, as the first few sightlines already show. Let g be the gain in ln L summed up to a sightline,
and r the ratio of the posteriors. In place of min(1, r), a hop is accepted with the chance

    min(1, r, exp(patience + least g), r exp(patience − greatest g)).

The third term lets it be given up early. The fourth is the same for its reverse, and keeps the detailed balance.
"""

import numpy as np

from bayestar_wf.joint.likelihood import FitsTooBadly
from bayestar_wf.joint.posterior import Point, Posterior
from bayestar_wf.joint.prior import Prior

STEPS = (-5, -2, -1, -1, 1, 1, 2, 5)
"""A hop's length in bins is one of these. The long ones serve where few stars say where the dust is."""
REACH = 8
"""It moves up to this many bins on each side of the wall with it, beyond its own length."""
PATIENCE = 20.0
"""In nats. Once a chain has warmed up, a hop that is worth making seldom falls half this far behind on the way."""


def shifted(alpha: np.ndarray, prior: Prior, window: slice, step: int) -> np.ndarray:
    """Move the dust in some bins. That which is pushed out at one end comes back in at the other.

    The block's mean is simply moved. Doing so to the pattern on the sky would break the prior's ties between bins, at a
    cost that grows with the block. So its independent parts are moved instead, which the prior cannot tell apart.

    Args:
        alpha: The log jumps, (sightline, bin).
        prior: The block's.
        window: The bins.
        step: How many bins farther. The opposite step undoes it, and both keep volumes.
    """
    mean = alpha.mean(axis=0)
    parts = (alpha - mean) @ prior.radial_inverse[window].T.astype(alpha.dtype)  # (sightline, bin of the window)
    n_bins = parts.shape[1]
    source = (np.arange(n_bins) - step) % n_bins
    moved = alpha + (parts[:, source] - parts) @ prior.radial[:, window].T.astype(alpha.dtype)
    moved[:, window] += mean[window][source] - mean[window]
    return moved


def hop(posterior: Posterior, start: Point, chances: np.ndarray, patience: float, rng: np.random.Generator) -> Point:
    """Propose one hop, and accept it or stay.

    Args:
        posterior: The target.
        start: The chain's state.
        chances: That the wall is chosen in each bin or a nearer one, (bin,). They must not depend on the state.
        patience: In nats. If it is infinite, this is the plain Metropolis rule.
        rng: The chain's random numbers.
    """
    wall = chances.searchsorted(rng.random(), side="right")
    step = STEPS[rng.integers(len(STEPS))]
    in_front, behind = abs(step) + rng.integers(REACH, size=2)
    window = slice(max(wall - in_front, 0), wall + behind + 1)
    alpha = shifted(start.sky.alpha, posterior.prior, window, step)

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
