"""A block's posterior, in coordinates along each of which it is about one unit wide.

Hamiltonian Monte Carlo mixes only in such coordinates. The prior's amplitudes c have variance λ_a. The radial modes are
turned so that the stars' mean curvature is diagonal too, with values f_d. Then c_ad has a posterior variance of about
λ_a/(1 + λ_a f_d), and is divided by the root of that.

Amplitudes that the stars leave free must grow and shrink with λ(θ₀), or they would pin θ₀ where it is. Those that the
stars fix must not. So each scales as λ^(γ/2), where γ = 1/(1 + λ f) is the prior's share of its precision.

The smoothest angular mode is nearly the block's mean. Its amplitudes also go through a `shear`.
"""

import copy
from typing import NamedTuple

import numpy as np

from bayestar_wf.joint.likelihood import Evaluation, Likelihood
from bayestar_wf.joint.prior import MEDIAN_SCALE, SCALE_WIDTH, Prior
from bayestar_wf.joint.shear import Shear

_LOG_MEDIAN_SCALE = float(np.log(MEDIAN_SCALE))
_SMOOTHEST = -1  # of the angular modes


class Sky(NamedTuple):
    """All that is sampled in a block.

    Attributes:
        alpha: ln of each jump in mag, (sightline, bin).
        eta: The amplitudes of the star counts' modes, (mode,).
        log_scale: ln θ₀, with θ₀ in degrees.
    """

    alpha: np.ndarray
    eta: np.ndarray
    log_scale: float


class Point(NamedTuple):
    """The posterior at one place.

    Attributes:
        x: The coordinates, (coordinate,): those of c, then those of η, then that of ln θ₀.
        log_density: ln of the posterior density in them, up to a constant.
        gradient: Its derivative by x, (coordinate,).
        sky: What they stand for.
        stars: The likelihood there.
        dust_prior: As from `Posterior.dust_prior`.
    """

    x: np.ndarray
    log_density: float
    gradient: np.ndarray
    sky: Sky
    stars: Evaluation
    dust_prior: float


class Posterior:
    """Call it with coordinates for a `Point`. The arguments past the first two only choose the coordinates.

    Args:
        likelihood: The block's stars.
        prior: Its prior.
        curvature: From `Likelihood.curvature`, (bin, bin).
        stars_by_bin: How many stars lie in each bin, over the sightlines that have a selection correction, (bin,).
        log_scale: A likely ln θ₀.
        jumps: The block's typical mean jumps, in mag, (bin,). By default, the prior's.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        prior: Prior,
        curvature: np.ndarray,
        stars_by_bin: np.ndarray,
        log_scale: float,
        jumps: np.ndarray | None = None,
    ) -> None:
        self.likelihood = likelihood
        self.prior = prior
        self._log_scale = log_scale
        self._log_variance, slope = prior.log_variance(log_scale)
        variance = np.exp(self._log_variance)[:, None]
        f, turn = np.linalg.eigh(prior.radial.T @ curvature @ prior.radial)
        gamma = 1 / (1 + variance * f.clip(0))
        radial = prior.radial @ turn

        self._mean = _single(prior.mean)
        self._angular = _single(prior.angular)
        self._angular_t = _single(prior.angular.T)
        self._radial = _single(radial)
        self._radial_t = _single(radial.T)
        self._radial_inverse_t = _single(prior.radial_inverse.T @ turn)
        self._gamma = _single(gamma)
        self._gamma_sums = self._gamma.sum(axis=1, dtype=float)
        self._widths = _single(np.sqrt(variance * gamma))

        self._shear = Shear.of(prior.expected_jumps() if jumps is None else jumps, len(prior.mean) * curvature)
        self._block_mean = prior.mean.mean(axis=0)
        self._level = float(prior.angular[:, _SMOOTHEST].mean())  # the block's mean α for a unit of that mode

        # The counts are Poisson, so the curvature in ln h is the number of stars.
        modes = prior.count_modes
        precisions, turn = np.linalg.eigh(np.eye(modes.shape[1]) + modes.T @ (stars_by_bin[:, None] * modes))
        self._to_eta = turn / np.sqrt(precisions)

        information = (slope[:, None] ** 2 * (1 - gamma)).sum() / 2
        self._scale_width = (SCALE_WIDTH**-2 + information) ** -0.5

    def with_likelihood(self, likelihood: Likelihood) -> "Posterior":
        """The posterior under another likelihood, in the same coordinates."""
        other = copy.copy(self)
        other.likelihood = likelihood
        return other

    def __call__(self, x: np.ndarray, stars: Evaluation | None = None) -> Point:
        """Evaluate the posterior and its gradient. Give the likelihood there as `stars`, if it is known."""
        n_amplitudes = self._widths.size
        eta = self._to_eta @ x[n_amplitudes:-1]
        log_scale = self._log_scale + self._scale_width * float(x[-1])
        log_variance, slope = self.prior.log_variance(log_scale)
        log_stretch = (log_variance - self._log_variance) / 2
        widths = self._stretched_widths(log_stretch)
        c = widths * x[:n_amplitudes].reshape(widths.shape)
        lowering, slopes = self._sheared(c[_SMOOTHEST])
        c[_SMOOTHEST] -= lowering
        alpha = self._angular @ c @ self._radial_t
        alpha += self._mean
        stars = stars or self.likelihood(alpha, self.prior.log_h(eta))

        precision = np.exp(-log_variance)
        squares = precision * np.einsum("ad,ad->a", c, c)  # of each angular mode's standardised amplitudes
        n_bins = alpha.shape[1]
        z_scale = (log_scale - _LOG_MEDIAN_SCALE) / SCALE_WIDTH
        log_prior, prior_by_eta = self.prior.of_counts(eta)
        dust_prior = -0.5 * float(squares.sum())
        log_prior += dust_prior - 0.5 * (n_bins * log_variance.sum() + z_scale**2)
        log_jacobian = self._gamma_sums @ log_stretch

        by_c = self._angular_t @ stars.by_alpha @ self._radial
        by_c -= _single(precision)[:, None] * c
        by_block_mean = self._shear.by_b(self._radial_inverse_t @ by_c[_SMOOTHEST], slopes)
        by_c[_SMOOTHEST] -= _single(by_block_mean) @ self._radial
        c[_SMOOTHEST] += lowering  # from here on, c is before the shear
        by_eta = stars.by_log_h @ self.prior.count_modes + prior_by_eta
        by_log_stretch = np.einsum("ad,ad->a", self._gamma * c, by_c) + self._gamma_sums + squares - n_bins
        by_log_scale = by_log_stretch @ slope / 2 - z_scale / SCALE_WIDTH

        gradient = np.empty_like(x)
        np.multiply(widths, by_c, out=gradient[:n_amplitudes].reshape(widths.shape))
        gradient[n_amplitudes:-1] = by_eta @ self._to_eta
        gradient[-1] = by_log_scale * self._scale_width
        log_density = stars.log_likelihood.sum() + log_prior + log_jacobian
        return Point(x, float(log_density), gradient, Sky(alpha, eta, log_scale), stars, dust_prior)

    def at(self, sky: Sky, stars: Evaluation | None = None) -> Point:
        """The point that stands for `sky`. `stars` is as for a call."""
        log_variance, _ = self.prior.log_variance(sky.log_scale)
        widths = self._stretched_widths((log_variance - self._log_variance) / 2)
        c = self._amplitudes(sky.alpha)
        c[_SMOOTHEST] += self._sheared(c[_SMOOTHEST])[0]
        of_eta = np.linalg.solve(self._to_eta, sky.eta)
        of_scale = (sky.log_scale - self._log_scale) / self._scale_width
        return self(_single(np.concatenate([np.ravel(c / widths), of_eta, [of_scale]])), stars)

    def dust_prior(self, sky: Sky) -> float:
        """The part of the log density that depends on α, but for the likelihood: −Σ c²/2λ."""
        log_variance, _ = self.prior.log_variance(sky.log_scale)
        c = self._amplitudes(sky.alpha)
        return -0.5 * float(np.exp(-log_variance) @ np.einsum("ad,ad->a", c, c))

    def _amplitudes(self, alpha: np.ndarray) -> np.ndarray:
        return self._angular_t @ _single(alpha - self._mean) @ self._radial_inverse_t

    def _sheared(self, smoothest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By how much the shear lowers the `smoothest` mode's amplitudes, (radial mode,), and its slopes, (bin,)."""
        s, slopes = self._shear.at(self._block_mean + self._level * (smoothest @ self._radial_t))
        return _single(s / self._level) @ self._radial_inverse_t, slopes

    def _stretched_widths(self, log_stretch: np.ndarray) -> np.ndarray:
        """c over its coordinate, (angular mode, radial mode), once the root of λ has grown by exp(`log_stretch`)."""
        return self._widths * np.exp(self._gamma * _single(log_stretch)[:, None])


def _single(values: np.ndarray) -> np.ndarray:
    """In single precision, which halves the cost of the matrix products."""
    return np.ascontiguousarray(values, np.float32)
