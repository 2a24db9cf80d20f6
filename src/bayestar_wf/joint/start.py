"""Where a block's chains start.

Dust that hides stars is a trap. They count as outliers, and then pull on the profile no more. The passes before often
leave such dust at the far end, where they take missing stars for hidden ones. So a start is cut off where that fits
best, and gets the star counts that suit it.
"""

import math

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bayestar_wf.joint.likelihood import Likelihood
from bayestar_wf.joint.posterior import Sky
from bayestar_wf.joint.prior import MEDIAN_SCALE, Prior

BLUR = 4
"""A start without walls is smoothed over this many bins."""

_OWN_SHARE = 0.2  # of a sightline's starting jumps; the rest is the block's mean
_THIN = 0.002  # mag; every jump starts with this much more, or with its prior median if that is less
_CUT_SPACING = 4  # bins
_NEWTON_STEPS = 4


def starting_skies(likelihood: Likelihood, prior: Prior, profiles: np.ndarray) -> tuple[Sky, Sky]:
    """Make two starts from a guess. The first keeps its walls, and the second leaves a chain to find its own.

    Args:
        likelihood: The block's stars.
        prior: Its prior.
        profiles: The guess of E, in mag, (sightline, bin).
    """
    jumps = np.diff(profiles, prepend=0)
    jumps = _OWN_SHARE * jumps + (1 - _OWN_SHARE) * jumps.mean(axis=0)
    thin = np.minimum(np.exp(prior.mean), _THIN)
    bins = np.arange(jumps.shape[1])

    cuts = [jumps * (bins < end) for end in range(len(bins), 0, -_CUT_SPACING)]
    fits = [_fitted(likelihood, prior, cut + thin) for cut in cuts]
    best = np.argmax([log_density for log_density, _ in fits])
    _, with_walls = fits[best]
    _, without_walls = _fitted(likelihood, prior, gaussian_filter1d(cuts[best], BLUR) + thin)
    return with_walls, without_walls


def _fitted(likelihood: Likelihood, prior: Prior, jumps: np.ndarray) -> tuple[float, Sky]:
    """ln of the likelihood of these jumps times the prior of their likeliest star counts; and that state."""
    alpha = np.log(jumps, dtype=np.float32)
    modes = prior.count_modes
    eta = np.zeros(modes.shape[1])
    stars = likelihood(alpha, np.zeros(len(modes), np.float32))
    for _ in range(_NEWTON_STEPS):
        most = np.maximum(stars.found, stars.expected)[likelihood.selected].sum(axis=0)  # bounds the curvature in ln h
        curvature = np.eye(len(eta)) + modes.T @ (most[:, None] * modes)
        eta = eta + np.linalg.solve(curvature, stars.by_log_h @ modes + prior.of_counts(eta)[1])
        stars = likelihood(alpha, prior.log_h(eta))
    return stars.log_likelihood.sum() + prior.of_counts(eta)[0], Sky(alpha, eta, math.log(MEDIAN_SCALE))
