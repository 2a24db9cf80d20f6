"""The prior of a block: on its dust, on that dust's angular scale, and on its star counts.

As in Eq. 15 of Green et al. 2019, the log jumps α are a Gaussian process about a smooth disk. In place of its Eq. 17,
which joins only voxels a few pc apart, sightlines i and k at an angle θ have

    cov(α_id, α_ke) = σ² exp(−θ_ik/θ₀) ρ^|d − e|.

That is a product of an angular and a radial factor, so each can be diagonalised alone. θ₀ is sampled with the dust.
The angular *modes* are the eigenvectors at the prior's median θ₀, and only their variances λ follow θ₀. Far from
that median, the covariance is then off by up to about 15% of σ².
"""

from typing import NamedTuple

import numpy as np

from bayestar_wf.model.galaxy import Direction, log_jump_mean
from bayestar_wf.model.grid import MU_CENTRES, N_MU

SIGMA = 1.8
"""σ, the standard deviation of α."""
RADIAL_CORRELATION = 0.6
"""ρ, between adjacent bins."""
LEAST_LOG_JUMP_MEAN = -16
"""The paper's is −10. With so wide a σ, that would leave dust in the halo."""

MEDIAN_SCALE = 2.5
SCALE_WIDTH = 1.0
"""ln θ₀ is Gaussian, about this median in degrees and with this standard deviation."""

COUNTS_AMPLITUDE = 0.7
COUNTS_LENGTH = 1.5
"""ln h is a Gaussian process in μ, with this standard deviation and this length in mag."""
N_COUNT_MODES = 12
"""Further modes of ln h hold under 0.1% of its variance."""
ANCHOR_SHARE = 0.02
"""The prior on h also acts as this share of the stars would, had they followed the Galaxy model exactly.

Behind a wall that hid every star, h would otherwise cost nothing. It would grow until quasars passed for stars there,
and that gain would keep a false wall standing.
"""

_GREATEST_LOG_H = 30  # keeps a wild proposal finite
_SCALE_STEP = 0.125
_LOG_SCALES = np.log(MEDIAN_SCALE) + _SCALE_STEP * np.arange(-40, 41)  # where λ is tabulated: five widths each way


class Prior(NamedTuple):
    """α = mean + angular · c · radialᵀ, where the amplitudes c are independent, with variance λ of their angular mode.

    Attributes:
        mean: m_d, (sightline, bin).
        angular: The angular modes, which are orthonormal, (sightline, mode).
        log_variances: ln λ at each tabulated θ₀, (θ₀, mode).
        radial: A square root of the radial factor, (bin, bin).
        radial_inverse: Its inverse.
        count_modes: ln h = count_modes · η, where η is standard normal, (bin, mode).
        anchors: The stars of `ANCHOR_SHARE`, (bin,).
    """

    mean: np.ndarray
    angular: np.ndarray
    log_variances: np.ndarray
    radial: np.ndarray
    radial_inverse: np.ndarray
    count_modes: np.ndarray
    anchors: np.ndarray

    @classmethod
    def of(cls, directions: np.ndarray, stars_by_bin: np.ndarray) -> "Prior":
        """The prior of some sightlines.

        Args:
            directions: Their Galactic unit vectors, (sightline, 3).
            stars_by_bin: Roughly how many of their stars lie in each bin, (bin,).
        """
        mean = [log_jump_mean(Direction(*toward), SIGMA, LEAST_LOG_JUMP_MEAN) for toward in directions]
        angles = np.degrees(np.linalg.norm(directions[:, None] - directions, axis=2))  # as chords
        _, angular = np.linalg.eigh(np.exp(-angles / MEDIAN_SCALE))
        variances = [(angular * (np.exp(-angles / scale) @ angular)).sum(axis=0) for scale in np.exp(_LOG_SCALES)]
        bins = np.arange(N_MU)
        radial = np.linalg.cholesky(RADIAL_CORRELATION ** np.abs(bins[:, None] - bins))
        log_variances = np.log(SIGMA**2 * np.array(variances))
        anchors = ANCHOR_SHARE * stars_by_bin.astype(float)
        count_modes = _count_modes(stars_by_bin)
        return cls(np.array(mean), angular, log_variances, radial, np.linalg.inv(radial), count_modes, anchors)

    def log_h(self, eta: np.ndarray) -> np.ndarray:
        """ln h for the amplitudes η, in single precision, (bin,)."""
        return (self.count_modes @ eta).astype(np.float32)

    def expected_jumps(self) -> np.ndarray:
        """The mean of exp(α) over the prior and the sightlines, in mag, (bin,)."""
        return np.exp(self.mean + SIGMA**2 / 2).mean(axis=0)

    def of_counts(self, eta: np.ndarray) -> tuple[float, np.ndarray]:
        """ln of the prior on the star counts' amplitudes η, up to a constant, and its gradient, (mode,)."""
        log_h = self.count_modes @ eta
        h = np.exp(np.minimum(log_h, _GREATEST_LOG_H))
        return float(self.anchors @ (log_h - h) - eta @ eta / 2), (self.anchors * (1 - h)) @ self.count_modes - eta

    def log_variance(self, log_scale: float) -> tuple[np.ndarray, np.ndarray]:
        """ln λ at ln θ₀, by linear interpolation, and its derivative by ln θ₀. Each is (mode,)."""
        place = (log_scale - _LOG_SCALES[0]) / _SCALE_STEP
        below = int(min(max(place, 0), len(_LOG_SCALES) - 2))
        rise = self.log_variances[below + 1] - self.log_variances[below]
        return self.log_variances[below] + (place - below) * rise, rise / _SCALE_STEP


def _count_modes(stars_by_bin: np.ndarray) -> np.ndarray:
    """The leading modes of ln h, each less its mean over the stars.

    A factor that all bins share would change nothing but the outliers' share, which is a setting.
    """
    separations = (MU_CENTRES[:, None] - MU_CENTRES) / COUNTS_LENGTH
    variances, vectors = np.linalg.eigh(np.exp(-0.5 * separations**2))
    modes = COUNTS_AMPLITUDE * vectors[:, -N_COUNT_MODES:] * np.sqrt(variances[-N_COUNT_MODES:])
    return modes - np.average(modes, axis=0, weights=stars_by_bin) if stars_by_bin.any() else modes
