"""Fit every template to a star, and weigh it by its likelihood and prior (Green et al. 2019, Appendix A).

For a template Θ, the magnitudes M(Θ) + μ + E R are linear in μ and E (Eq. 3 and 5). So their likelihood is a Gaussian
in (μ, E) about a best fit (μ*, E*), with a covariance that is the same for all templates. The parallax (Eq. 4) and the
prior are taken at μ*, as if constant over that Gaussian.

In the `mist` library each template has its own extinction, which bends with E, so that fit is only a start for Gauss-
Newton steps. Its stars may have just two bands, and then the parallax matters as much as they do, so it moves the fit.
"""

import math
from typing import NamedTuple

import numpy as np

from bayestar_wf.model.bands import BEND_SCALE
from bayestar_wf.model.galaxy import Direction, log2_youth_factor, star_prior
from bayestar_wf.model.grid import E_STEP, MU_MIN, MU_STEP, N_E, N_MU
from bayestar_wf.runtime.jit import compiled, inline
from bayestar_wf.runtime.simd import (
    LANES,
    LOG2_E,
    Vector,
    exp2,
    largest,
    load,
    log2,
    maximum,
    minimum,
    smallest,
    splat,
    store,
    zeros,
)
from bayestar_wf.stars.library import RULED_OUT, Library
from bayestar_wf.stars.observations import (
    COV_MU_E,
    LEAST_DETERMINANT,
    PARALLAX_PER_MAG,
    SPREAD_MU,
    VAR_E,
    VAR_MU,
    Observations,
)

# The padded grid has this many more bins and cells on each side, so that a fit just outside the grid can spill in.
PAD_MU = 2
PAD_E = 20
# The centres of its outermost bins and cells, in mag. A fit beyond them is dropped.
MU_FIRST = MU_MIN + (0.5 - PAD_MU) * MU_STEP
MU_LAST = MU_FIRST + (N_MU + 2 * PAD_MU - 1) * MU_STEP
E_FIRST = (0.5 - PAD_E) * E_STEP
E_LAST = E_FIRST + (N_E + 2 * PAD_E - 1) * E_STEP

NEGLIGIBLE_BITS = 27.0
"""A template is dropped when it weighs less than 2^−27 of the best."""

_NO_WEIGHT_YET = -1e9  # bits: below any real template's weight, and above one that is ruled out
_NEAR_BEST_CHI2 = 2  # blocks that come this close to the least χ² are weighed first
_GOOD_CHI2 = 2  # per band. A worse fit may lie at the templates' edge, or fail the cut, and is made again with all
_MOST_STEPS = 3  # of Gauss-Newton
_SETTLED = 0.1  # mag; a step in E below this leaves an error under 0.002 mag
_HOPELESS_CHI2 = 100  # above the least so far; such a fit is not refined
_PARALLAX_AT_10_PC = 100  # mas, where μ = 0

# Where the prior's peak is sought: every other bin, and the range of [Fe/H] that holds the halo's and the disks' modes.
_PEAK_SEARCH_MU = np.linspace(MU_FIRST, MU_LAST, 62)
_PEAK_SEARCH_FEH = np.linspace(-1.6, 0.4, 11)


class Fits(NamedTuple):
    """Scratch space for one star's fit to each template.

    Attributes:
        mu: μ*, in mag, (template,).
        e: E*, in mag, (template,).
        chi2: χ² of the magnitudes and the parallax there, (template,). Under `mist`, the fits' Gaussians differ in
            volume, and −2 ln of each one's, over that of `Observations.covariance`, is added.
        least_chi2: The least χ² without that term, or infinity if no fit is on the padded grid, (1,).
        weight: Likelihood × prior, (template,). It is set only in the blocks that matter.
        blocks: The first template of each of those blocks.
        tried: The first and past-the-last template that was fitted, (2,). The others' entries are stale.
    """

    mu: np.ndarray
    e: np.ndarray
    chi2: np.ndarray
    least_chi2: np.ndarray
    weight: np.ndarray
    blocks: np.ndarray
    tried: np.ndarray

    @classmethod
    def empty(cls, library: Library) -> "Fits":
        """Room for the templates of `library`."""
        n = len(library.feh)
        blocks = np.zeros(n // LANES, np.int64)
        by_template = {name: zeros(n) for name in ("mu", "e", "chi2", "weight")}
        return cls(**by_template, least_chi2=np.zeros(1), blocks=blocks, tried=np.zeros(2, np.int64))


def log2_prior_bound(library: Library, direction: Direction) -> float:
    """log2 of a value that `star_prior` does not exceed along `direction`: twice its peak on a coarse grid."""
    peak = star_prior(direction, _PEAK_SEARCH_MU[:, None], _PEAK_SEARCH_FEH, library.metallicity).max()
    return math.log2(peak) + 1


@compiled
def fit_star(library: Library, stars: Observations, s: int, fits: Fits) -> float:
    """`fit_templates` with the thinned templates if those will do, and else with all; see `thinning`."""
    if not stars.is_precise[s] and library.few_blocks[0] > 0:
        least = fit_templates(library, library.few_blocks, stars, s, fits)
        if fits.least_chi2[0] < _GOOD_CHI2 * stars.n_bands[s]:
            return least
    return fit_templates(library, library.all_blocks, stars, s, fits)


@compiled
def fit_templates(library: Library, blocks: np.ndarray, stars: Observations, s: int, fits: Fits) -> float:
    """Find the μ* and E* that maximise each template's likelihood, and its χ² there (Appendix A, step 1).

    Args:
        library: The templates.
        blocks: The first and past-the-last block of them to fit, (2,).
        stars: The sightline's stars.
        s: Which of them to fit.
        fits: Receives `mu`, `e`, `chi2`, `least_chi2` and `tried`.

    Returns:
        The least of `fits.chi2`, or infinity if no fit is on the padded grid.
    """
    least = splat(RULED_OUT)
    least_with_volume = splat(RULED_OUT)
    fits.tried[0] = blocks[0] * LANES
    fits.tried[1] = blocks[1] * LANES
    for block in range(blocks[0], blocks[1]):
        mu, e = _linear_fit(library, stars, s, block)
        if len(library.k1):
            mu, e, chi2, volume_term = _refined_fit(library, stars, s, block, mu, e, smallest(least) + _HOPELESS_CHI2)
        else:
            chi2 = _linear_chi2(library, stars, s, block, mu, e)
            volume_term = splat(0)
        off_grid = (mu < MU_FIRST) + (mu >= MU_LAST) + (e < E_FIRST) + (e >= E_LAST)
        chi2 += RULED_OUT * off_grid

        store(fits.mu, block * LANES, mu)
        store(fits.e, block * LANES, e)
        store(fits.chi2, block * LANES, chi2 + volume_term)
        least = minimum(least, chi2)
        least_with_volume = minimum(least_with_volume, chi2 + volume_term)

    if smallest(least) < RULED_OUT / 2 and stars.n_bands[s] > 0:
        fits.least_chi2[0] = smallest(least)
        return smallest(least_with_volume)
    fits.least_chi2[0] = np.inf
    return np.inf


@inline
def _linear_fit(library: Library, stars: Observations, s: int, block: int) -> tuple[Vector, Vector]:
    """μ* and E* under the extinction vector R."""
    mu = splat(0)
    e = splat(0)
    for band in range(len(library.extinction)):
        if stars.weight[s, band] > 0:
            dimming = stars.magnitude[s, band] - load(library.magnitudes, (block, band, 0))
            mu += stars.to_mu[s, band] * dimming
            e += stars.to_e[s, band] * dimming
    return mu, e


@inline
def _linear_chi2(library: Library, stars: Observations, s: int, block: int, mu: Vector, e: Vector) -> Vector:
    chi2 = splat(0)
    for band in range(len(library.extinction)):
        if stars.weight[s, band] > 0:
            dimming = stars.magnitude[s, band] - load(library.magnitudes, (block, band, 0))
            extinction = library.extinction[band] * e  # Eq. 5
            residual = dimming - mu - extinction  # Eq. 3
            chi2 += stars.weight[s, band] * residual * residual
    if stars.parallax_weight[s] > 0:
        residual = stars.parallax[s] - _PARALLAX_AT_10_PC * _nearness(mu)  # Eq. 4
        chi2 += stars.parallax_weight[s] * residual * residual
    return chi2


@inline
def _nearness(mu: Vector) -> Vector:
    """10 pc over the distance, 10^(−μ/5). Capping it keeps χ² finite for fits far in front of the grid."""
    return exp2(minimum(mu * (-0.2 * math.log2(10)), 0))


@inline
def _refined_fit(
    library: Library, stars: Observations, s: int, block: int, mu: Vector, e: Vector, hopeless: float
) -> tuple[Vector, Vector, Vector, Vector]:
    """From a first `mu` and `e`, fit under each template's own extinction, and then take in the parallax.

    Returns:
        μ*, E*, χ², and the term for the volume; see `Fits.chi2`.
    """
    for _ in range(_MOST_STEPS):
        e = minimum(maximum(e, E_FIRST), E_LAST)
        straightening = 1 / (1 + e * (1 / BEND_SCALE))
        bent = e * e * straightening
        bent_slope = e * straightening * (1 + straightening)

        # The normal equations for a step: sums over bands of the weight w, the slope k = dA/dE and the residual r.
        sum_w = np.float32(0)
        sum_wk = splat(0)
        sum_wkk = splat(0)
        sum_wr = splat(0)
        sum_wkr = splat(0)
        sum_wrr = splat(0)
        for band in range(len(library.extinction)):
            w = stars.weight[s, band]
            if w > 0:
                grey = library.grey[band]
                k1 = load(library.k1, (block, band, 0))
                k2 = load(library.k2, (block, band, 0))
                k = k1 + k2 * bent_slope
                dimming = stars.magnitude[s, band] - load(library.magnitudes, (block, band, 0))
                r = dimming - grey * mu - k1 * e - k2 * bent
                wr = w * r
                sum_w += w * grey
                sum_wk += (w * grey) * k
                sum_wkk += (w * k) * k
                sum_wr += grey * wr
                sum_wkr += k * wr
                sum_wrr += r * wr
        determinant = maximum(sum_w * sum_wkk - sum_wk * sum_wk, (LEAST_DETERMINANT * sum_w) * sum_wkk)
        inverse = 1 / determinant
        step_mu = (sum_wkk * sum_wr - sum_wk * sum_wkr) * inverse
        step_e = (sum_w * sum_wkr - sum_wk * sum_wr) * inverse
        mu += step_mu
        e += step_e
        chi2 = maximum(sum_wrr - step_mu * sum_wr - step_e * sum_wkr, 0)
        relative_precision = determinant

        if stars.parallax_weight[s] > 0:
            # Eq. 4, with ϖ(μ) taken as straight over the fit's Gaussian, whose width then adds to the parallax's error.
            var_mu = sum_wkk * inverse + SPREAD_MU**2
            parallax = _PARALLAX_AT_10_PC * _nearness(mu)
            per_mag = PARALLAX_PER_MAG * parallax
            widening = 1 + stars.parallax_weight[s] * per_mag * per_mag * var_mu
            residual = stars.parallax[s] - parallax
            pull = stars.parallax_weight[s] * residual / widening
            chi2 += pull * residual
            relative_precision *= widening
            shift_mu = -(pull * per_mag * var_mu)
            shift_e = pull * per_mag * sum_wk * inverse
        else:
            shift_mu = splat(0)
            shift_e = splat(0)
        unsettled = (
            (abs(step_e) > _SETTLED) * (e > E_FIRST) * (e < E_LAST) * (chi2 < hopeless + _HOPELESS_CHI2 * abs(step_e))
        )
        if largest(unsettled) == 0:
            break

    covariance = stars.covariance[s]
    shared_determinant = covariance[VAR_MU] * covariance[VAR_E] - covariance[COV_MU_E] ** 2
    volume_term = log2(relative_precision * shared_determinant) * (1 / LOG2_E)
    return mu + shift_mu, e + shift_e, chi2, volume_term


@compiled
def weigh_templates(
    library: Library, direction: Direction, prior_bound: float, least_chi2: float, variance_e: float, fits: Fits
) -> int:
    """Weigh each template by exp(−χ²/2) × p(Θ, μ*): the integrand of Eq. 12 at its fit (Appendix A, step 2).

    The scale is set by the template that puts most on the grid, allowing for the part of its Gaussian below E = 0.

    Args:
        library: The templates.
        direction: The sightline.
        prior_bound: From `log2_prior_bound`.
        least_chi2: From `fit_templates`.
        variance_e: The variance in E of each template's Gaussian, in mag².
        fits: As `fit_templates` left it. Receives `weight` and `blocks`.

    Returns:
        How many blocks matter, and so how much of `fits.blocks` is set.
    """
    best = _NO_WEIGHT_YET
    n_blocks = 0
    for near_best in (True, False):  # the best fits first, so that the rest can be dismissed without their priors
        for at in range(fits.tried[0], fits.tried[1], LANES):
            misfit = load(fits.chi2, at) - least_chi2
            log2_weight = load(library.log2_density, at) - (0.5 * LOG2_E) * misfit
            if (smallest(misfit) < _NEAR_BEST_CHI2) != near_best:
                continue
            if largest(log2_weight) + prior_bound < best - NEGLIGIBLE_BITS:
                continue
            mu = minimum(abs(load(fits.mu, at)), MU_LAST)  # keeps the prior finite for fits off the grid
            log2_weight += log2(star_prior(direction, mu, load(library.feh, at), library.metallicity))
            if len(library.k1):
                log2_weight += log2_youth_factor(direction, mu, load(library.youth, at))

            below_zero = minimum(load(fits.e, at), 0)
            bits_lost = minimum(below_zero * below_zero * (0.5 * LOG2_E / variance_e), NEGLIGIBLE_BITS)
            best = max(best, largest(log2_weight - bits_lost))
            if largest(log2_weight) >= best - NEGLIGIBLE_BITS:
                store(fits.weight, at, log2_weight)
                fits.blocks[n_blocks] = at
                n_blocks += 1

    for i in range(n_blocks):
        log2_weight = load(fits.weight, fits.blocks[i]) - best
        matters = log2_weight > -NEGLIGIBLE_BITS
        store(fits.weight, fits.blocks[i], exp2(log2_weight) * matters)
    return n_blocks
