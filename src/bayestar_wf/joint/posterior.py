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
from bayestar_wf.joint.widths import add_prior, pull_back, stretch
from bayestar_wf.runtime.simd import aligned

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
        self._radial = aligned(radial)  # here and below, the radial modes are padded to whole vectors
        self._radial_t = _single(self._radial.T)
        self._radial_inverse_t = aligned(prior.radial_inverse.T @ turn)
        self._gamma = aligned(gamma)
        self._widths = aligned(np.sqrt(variance * gamma))
        # A stretch changes the volume of the coordinates, and the prior's normalisation.
        self._volume_slopes = (gamma - 1).sum(axis=1)

        self._shear = Shear.of(prior.expected_jumps() if jumps is None else jumps, len(prior.mean) * curvature)
        self._block_mean = _single(prior.mean.mean(axis=0))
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
        n_modes, n_bins = self._mean.shape
        of_eta = slice(n_modes * n_bins, -1)
        eta = self._to_eta @ x[of_eta]
        log_scale = self._log_scale + self._scale_width * float(x[-1])
        log_variance, slope = self.prior.log_variance(log_scale)
        log_stretch = (log_variance - self._log_variance) / 2
        widths, c = self._stretched(log_stretch, x)
        lowering, slopes = self._sheared(c[_SMOOTHEST])
        c[_SMOOTHEST] -= lowering
        alpha = self._angular @ (c @ self._radial_t)
        alpha += self._mean
        stars = stars or self.likelihood(alpha, self.prior.log_h(eta))

        gradient = np.empty_like(x)
        squares = np.empty(n_modes)  # of each angular mode's standardised amplitudes
        by_log_stretch = np.empty(n_modes)
        by_c = self._angular_t @ stars.by_alpha @ self._radial
        add_prior(c, log_variance, by_c, squares)
        by_block_mean = self._shear.by_b(self._radial_inverse_t @ by_c[_SMOOTHEST], slopes)
        by_c[_SMOOTHEST] -= by_block_mean @ self._radial
        pull_back(widths, self._gamma, x, by_c, gradient, by_log_stretch)

        log_prior, prior_by_eta = self.prior.of_counts(eta)
        gradient[of_eta] = (stars.by_log_h @ self.prior.count_modes + prior_by_eta) @ self._to_eta

        z_scale = (log_scale - _LOG_MEDIAN_SCALE) / SCALE_WIDTH
        by_log_scale = float((by_log_stretch + squares + self._volume_slopes) @ slope) / 2 - z_scale / SCALE_WIDTH
        gradient[-1] = by_log_scale * self._scale_width

        dust_prior = -0.5 * float(squares.sum())
        log_volume = float(self._volume_slopes @ log_stretch)
        log_density = float(stars.log_likelihood.sum()) + log_prior + dust_prior + log_volume - z_scale**2 / 2
        return Point(x, log_density, gradient, Sky(alpha, eta, log_scale), stars, dust_prior)

    def at(self, sky: Sky, stars: Evaluation | None = None) -> Point:
        """The point that stands for `sky`. `stars` is as for a call."""
        log_variance, _ = self.prior.log_variance(sky.log_scale)
        log_stretch = (log_variance - self._log_variance) / 2
        c = self._amplitudes(sky.alpha)
        c[_SMOOTHEST] += self._sheared(c[_SMOOTHEST])[0]
        bins = np.s_[:, : sky.alpha.shape[1]]
        of_c = c[bins] / (self._widths * np.exp(self._gamma * _single(log_stretch)[:, None]))[bins]
        of_eta = np.linalg.solve(self._to_eta, sky.eta)
        of_scale = (sky.log_scale - self._log_scale) / self._scale_width
        return self(np.concatenate([of_c.ravel(), of_eta, [of_scale]], dtype=np.float32), stars)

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
        return s / self._level @ self._radial_inverse_t, slopes

    def _stretched(self, log_stretch: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """c over its coordinate, and c, once the root of λ has grown by exp(`log_stretch`). See `widths`."""
        widths = np.empty_like(self._widths)
        c = np.empty_like(self._widths)
        stretch(self._widths, self._gamma, log_stretch, x, widths, c)
        return widths, c


def _single(values: np.ndarray) -> np.ndarray:
    """In single precision, which halves the cost of the matrix products."""
    return np.ascontiguousarray(values, np.float32)
