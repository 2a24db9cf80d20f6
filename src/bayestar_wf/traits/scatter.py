"""Fit the scatter of reddening within a pixel, as a share f of E, and the share of strays; see `stars.smoothing`.

The profiles of a few sightlines are sampled with a first guess of f. Then f is what best explains how far their stars
stray from those profiles. That is one step of expectation-maximisation, and one is nearly enough, since a sightline has
far more stars than its profile has features.

Binaries and errors in the templates also move a star's E, but not in proportion to it. They get a scatter of their
own, which is summed out. So where there is little dust, f stays unknown and its prior holds.
"""

import math

import numpy as np
from scipy.special import logsumexp

from bayestar_wf.model.grid import E_STEP, MU_MIN, MU_STEP, N_E, N_MU
from bayestar_wf.runtime.jit import kernel
from bayestar_wf.runtime.simd import LANES, LOG2_E, aligned, exp2, load, maximum, splat, sqrt, total
from bayestar_wf.stars.smoothing import GREATEST_FRACTION, LEAST_FRACTION, STRAY_SIGMA
from bayestar_wf.traits.posterior import Fitted

FRACTIONS = np.geomspace(0.04, GREATEST_FRACTION, 12)
"""The values of f that are tried. Stored surfaces resolve little less than the first."""
EXTRA_SCATTERS = np.array([0.01, 0.02, 0.035, 0.06])
"""The values of the other scatter, in mag. All are equally likely."""
PRIOR_WIDTH = 0.5
"""Of ln f, about the paper's usual value."""
PRIOR = Fitted(LEAST_FRACTION, LEAST_FRACTION * PRIOR_WIDTH)
STRAY_SHARES = np.linspace(0, 0.2, 21)
STRAY_PRIOR = Fitted(0.02, 0.02)
"""The shares of strays that are tried, and their prior, which is exponential."""
WORTH = 300
"""However many stars there are, they count as no more than this for f, since the model is not exact."""

_FINE = np.geomspace(FRACTIONS[0], FRACTIONS[-1], 200)
_ALL_EXTRAS = np.append(EXTRA_SCATTERS, STRAY_SIGMA)
_NO_DRAW = 1e6  # mag²; a square that fills a vector and adds nothing
_LEAST_BITS = -100  # keeps a density clear of denormal numbers, which are slow


def scatter_likelihood(mu: np.ndarray, e: np.ndarray, profiles: np.ndarray, outlier_fraction: float) -> np.ndarray:
    """ln of a sightline's likelihood (Eq. 14) for each scatter, averaged over its profiles.

    Args:
        mu: Draws of each star's distance modulus from its own posterior, in mag, (star, draw).
        e: The same draws' reddenings, in mag, (star, draw).
        profiles: Samples of the sightline's profile, in cells, (profile, bin).
        outlier_fraction: The share of sources that do not follow the dust.

    Returns:
        ln L, (fraction, extra scatter, share of strays).
    """
    bins = np.clip((mu - MU_MIN) / MU_STEP, 0, N_MU - 1).astype(int)
    means = E_STEP * (profiles[:, bins] + 0.5)  # (profile, star, draw)
    squares = aligned((e - means) ** 2, fill=_NO_DRAW)
    integrals = np.empty((len(FRACTIONS), len(_ALL_EXTRAS), *means.shape[:2]), np.float32)
    _sum_gaussians(aligned(means), squares, integrals)
    integrals /= mu.shape[1]

    ordinary = integrals[:, :-1, ..., None]
    as_stray = integrals[:, -1:, ..., None]
    shares = STRAY_SHARES.astype(np.float32)
    mixed = ordinary + shares * (as_stray - ordinary)  # (fraction, extra, profile, star, share)
    floor = outlier_fraction / (N_E * E_STEP)
    return np.log(floor + mixed).sum(axis=2).sum(axis=2, dtype=float) / len(profiles)


@kernel
def _sum_gaussians(means: np.ndarray, squares: np.ndarray, out: np.ndarray) -> None:
    """Add up the density of each star's draws of E around each profile, for each scatter.

    Args:
        means: The profile's E at the draw's distance, in mag, (profile, star, draw).
        squares: The square of the draw's E less that.
        out: Receives the sums, (fraction, extra scatter, profile, star).
    """
    for profile in range(means.shape[0]):
        for star in range(means.shape[1]):
            for i in range(len(FRACTIONS)):
                for j in range(len(_ALL_EXTRAS)):
                    sums = splat(0)
                    for draw in range(0, means.shape[2], LANES):
                        sigma = FRACTIONS[i] * load(means, (profile, star, draw))
                        precision = 1 / (sigma * sigma + _ALL_EXTRAS[j] ** 2)
                        bits = (-0.5 * LOG2_E) * precision * load(squares, (profile, star, draw))
                        sums += exp2(maximum(bits, _LEAST_BITS)) * sqrt(precision)
                    out[i, j, profile, star] = total(sums) / math.sqrt(2 * math.pi)


def fit_scatter(log_likelihood: np.ndarray, n_stars: int) -> tuple[Fitted, Fitted]:
    """The posteriors of f and of the strays' share.

    Args:
        log_likelihood: `scatter_likelihood`, summed over some sightlines.
        n_stars: How many stars those have.
    """
    log_stray_prior = -STRAY_SHARES / STRAY_PRIOR.value
    strays = Fitted.of(STRAY_SHARES, logsumexp(log_likelihood, axis=(0, 1)) + log_stray_prior)

    at_that_share = log_likelihood[:, :, np.abs(STRAY_SHARES - strays.value).argmin()]
    tempered = at_that_share * WORTH / max(n_stars, WORTH)
    marginal = np.interp(np.log(_FINE), np.log(FRACTIONS), logsumexp(tempered, axis=1))
    log_prior = -0.5 * (np.log(_FINE / LEAST_FRACTION) / PRIOR_WIDTH) ** 2
    log_f = Fitted.of(np.log(_FINE), marginal + log_prior)
    f = float(np.exp(log_f.value))
    return Fitted(f, f * log_f.error), strays
