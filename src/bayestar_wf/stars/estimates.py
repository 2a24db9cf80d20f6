"""Percentiles and samples of each star's μ, E, M_r and [Fe/H], alone and given its sightline's dust.

Alone, they describe the posterior p(Θ, μ, E | m̂, ϖ̂) of Green et al. 2019, Eq. 2, which its catalogue samples (Section
4.5). Both kinds come from the same weighted draws: a template, then (μ, E) from the Gaussian around its fit, cut off at
E = 0 by the prior (Table 2). Given the dust, a draw is reweighted by how likely its E is at its distance, with the
scatter of `smoothing`.
"""

import math
from typing import NamedTuple

import numpy as np

from bayestar_wf.model.galaxy import Direction
from bayestar_wf.model.grid import E_STEP, MU_MIN, MU_STEP, N_E, N_MU
from bayestar_wf.runtime.jit import compiled, inline, kernel
from bayestar_wf.runtime.simd import LANES, LOG2_E, Vector, aligned, exp2, load, splat, store, total, zeros
from bayestar_wf.stars.fit import Fits, fit_star, log2_prior_bound, weigh_templates
from bayestar_wf.stars.library import Library
from bayestar_wf.stars.observations import COV_MU_E, VAR_E, VAR_MU, Observations
from bayestar_wf.stars.smoothing import Scatter

QUANTITIES = ("mu", "e", "mr", "feh", "teff", "log_g")
"""μ, E, and then `Library.labels`. Only the `mist` library gives the last two."""
PERCENTILES = (16, 50, 84)
"""The median, and for a Gaussian, 1σ to each side."""
N_DRAWS = 1024
"""For each star."""

_MU, _E, _FIRST_LABEL = range(3)
_N_GIVEN_MAP = 2  # the first quantities, μ and E, are also estimated given the dust
_N_INTERVALS = 1024  # of the histogram from which percentiles are read

_LEAST_OUTLIER_FRACTION = 1e-9  # leaves some weight to a star that no profile explains
_LEAST_SHARE = 1e-30  # of a Gaussian above E = 0; keeps ratios of shares finite
_LEAST_EVIDENCE = 1e-36  # near the least normal float32; keeps a division finite
_WHOLLY_ABOVE = -4  # σ; a Gaussian cut off below this is taken as whole
_TAIL_BEGINS = 0.5  # σ; past this, few plain Gaussian draws would clear the cut
_RANGE_STRETCH = 1.000001  # keeps the greatest draw inside the histogram
_LEAST_RANGE = 1e-12  # of the histogram, should all draws be equal


class Estimates(NamedTuple):
    """The parameters of a sightline's stars, in mag, dex or K. They are NaN for a star that no template fits.

    Attributes:
        percentiles: From the star's own data, (star, quantity, percentile); see `QUANTITIES` and `PERCENTILES`.
        samples: From the same posterior, with equal weights, (star, quantity, sample).
        given_map: The percentiles of μ and E given the dust as well, (star, 2, percentile).
    """

    percentiles: np.ndarray
    samples: np.ndarray
    given_map: np.ndarray


class _Dust(NamedTuple):
    """The distribution of a star's E in each bin, under each of 16 profiles: Gaussians, and a floor for outliers."""

    y: np.ndarray  # its mean, in cells, (bin, profile)
    inverse_sigma: np.ndarray  # in 1/cells, (Gaussian, bin, profile); a second is for strays
    height: np.ndarray  # its share of the stars times h/σ, (Gaussian, bin, profile)
    floor: float  # per cell


class _Draws(NamedTuple):
    """Scratch space for one star's weighted draws."""

    values: np.ndarray  # (quantity, draw)
    weights: np.ndarray  # (draw,)
    densities: np.ndarray  # of the draw's E under `_Dust`, (draw, profile)
    histogram: np.ndarray  # all zero between uses


def compute_estimates(
    library: Library,
    stars: Observations,
    direction: Direction,
    scatter: Scatter,
    profiles: np.ndarray,
    outlier_fraction: float,
    n_samples: int,
    rng: np.random.Generator,
    count_factor: np.ndarray | None = None,
) -> Estimates:
    """Summarise the posterior of each star in one sightline, without and with the map.

    Args:
        library: The templates.
        stars: The sightline's stars.
        direction: Its centre, where the prior is taken for all of them.
        scatter: How far a star's E may stray from the map's.
        profiles: Its sampled reddening, in cells, (sample, bin). 16 evenly spaced samples are used.
        outlier_fraction: The prior chance that a star's E has nothing to do with the map's.
        n_samples: How many samples to keep for each star.
        rng: The sightline's random numbers.
        count_factor: h, by which the joint pass corrects the prior's number of stars, (bin,).
    """
    dust = _dust(scatter, profiles, outlier_fraction, count_factor)
    draws, out = _room(len(stars.n_bands), _FIRST_LABEL + len(library.labels), n_samples)
    _estimate(
        library, stars, direction, log2_prior_bound(library, direction), dust, Fits.empty(library), draws, rng, out
    )
    return out


def summarise_draws(
    values: np.ndarray,
    scatter: Scatter,
    profiles: np.ndarray,
    outlier_fraction: float,
    n_samples: int,
    rng: np.random.Generator,
    count_factor: np.ndarray | None = None,
) -> Estimates:
    """The same, for stars known only by equally weighted `values` of μ and E, (star, 2, `N_DRAWS`)."""
    draws, out = _room(len(values), _N_GIVEN_MAP, n_samples)
    _summarise_each(values, _dust(scatter, profiles, outlier_fraction, count_factor), draws, rng, out)
    return out


def _dust(scatter: Scatter, profiles: np.ndarray, outlier_fraction: float, count_factor: np.ndarray | None) -> _Dust:
    chosen = np.linspace(0, len(profiles) - 1, LANES).round().astype(int)
    y = profiles[chosen].T
    n_gaussians = 2 if scatter.strays else 1
    sigma = np.hypot([scatter.sigma()[y], scatter.stray_sigma()[y]], 1)[:n_gaussians]  # at least one cell
    shares = np.array([1 - scatter.strays, scatter.strays])[:n_gaussians, None, None]
    h = 1 if count_factor is None else count_factor[:, None]
    return _Dust(
        y=aligned(y + 0.5),  # the cell's centre
        inverse_sigma=aligned(1 / sigma),
        height=aligned(shares * h / sigma),
        floor=max(outlier_fraction, _LEAST_OUTLIER_FRACTION) / N_E,
    )


def _room(n_stars: int, n_quantities: int, n_samples: int) -> tuple[_Draws, Estimates]:
    draws = _Draws(
        values=np.zeros((n_quantities, N_DRAWS)),
        weights=np.zeros(N_DRAWS),
        densities=zeros((N_DRAWS, LANES)),
        histogram=np.zeros(_N_INTERVALS),
    )
    out = Estimates(
        percentiles=np.full((n_stars, n_quantities, len(PERCENTILES)), np.nan, np.float32),
        samples=np.full((n_stars, n_quantities, n_samples), np.nan, np.float32),
        given_map=np.full((n_stars, _N_GIVEN_MAP, len(PERCENTILES)), np.nan, np.float32),
    )
    return draws, out


@kernel
def _estimate(
    library: Library,
    stars: Observations,
    direction: Direction,
    prior_bound: float,
    dust: _Dust,
    fits: Fits,
    draws: _Draws,
    rng: np.random.Generator,
    out: Estimates,
) -> None:
    for s in range(len(stars.n_bands)):
        least_chi2 = fit_star(library, stars, s, fits)
        if not math.isfinite(least_chi2):
            continue
        variance_e = float(stars.covariance[s, VAR_E])
        n_blocks = weigh_templates(library, direction, prior_bound, least_chi2, variance_e, fits)
        _draw(library, stars.covariance[s], fits, n_blocks, draws, rng)
        _summarise(dust, draws, rng, s, out)


@kernel
def _summarise_each(values: np.ndarray, dust: _Dust, draws: _Draws, rng: np.random.Generator, out: Estimates) -> None:
    for s in range(len(values)):
        for n in range(N_DRAWS):
            draws.values[_MU, n] = values[s, _MU, n]
            draws.values[_E, n] = values[s, _E, n]
            draws.weights[n] = 1
        _summarise(dust, draws, rng, s, out)


@compiled
def _summarise(dust: _Dust, draws: _Draws, rng: np.random.Generator, s: int, out: Estimates) -> None:
    """Fill star `s` of `out` from its `draws`."""
    for quantity in range(len(draws.values)):
        _percentiles(draws, quantity, out.percentiles[s, quantity])
    _resample(draws, rng, out.samples[s])
    _weigh_by_dust(dust, draws)
    for quantity in range(_N_GIVEN_MAP):
        _percentiles(draws, quantity, out.given_map[s, quantity])


@compiled
def _draw(
    library: Library, covariance: np.ndarray, fits: Fits, n_blocks: int, draws: _Draws, rng: np.random.Generator
) -> None:
    """Fill `draws` from Eq. 2.

    A template is picked by its weight times a rough share of its Gaussian above E = 0. Each draw then weighs the true
    share over the rough one, which makes that exact.
    """
    sigma_e = math.sqrt(covariance[VAR_E])
    slope = covariance[COV_MU_E] / covariance[VAR_E]  # of the mean of μ, given E
    sigma_mu = math.sqrt(max(covariance[VAR_MU] - slope * covariance[COV_MU_E], 0))  # given E

    rough_share = fits.chi2  # χ² has served, and lends its space
    whole = 0.0
    for i in range(n_blocks):
        at = fits.blocks[i]
        store(rough_share, at, _rough_share_above_zero(load(fits.e, at), sigma_e))
        whole += total(load(fits.weight, at) * load(rough_share, at))

    # Systematic resampling: walk along the templates' summed weights, and draw at even steps from a random start.
    spacing = whole / N_DRAWS
    to_next_draw = rng.random() * spacing
    n = 0
    for i in range(n_blocks):
        for t in range(fits.blocks[i], fits.blocks[i] + LANES):
            to_next_draw -= fits.weight[t] * rough_share[t]
            while to_next_draw < 0 and n < N_DRAWS:
                cut = -fits.e[t] / sigma_e  # where E = 0, in σ from the fit
                offset_e = sigma_e * _normal_above(cut, rng)
                draws.values[_MU, n] = fits.mu[t] + slope * offset_e + sigma_mu * rng.standard_normal()
                draws.values[_E, n] = fits.e[t] + offset_e
                for label in range(len(library.labels)):
                    draws.values[_FIRST_LABEL + label, n] = library.labels[label, t]
                true_share = 1.0 if cut < _WHOLLY_ABOVE else 0.5 * math.erfc(cut / math.sqrt(2)) + _LEAST_SHARE
                draws.weights[n] = true_share / rough_share[t]
                n += 1
                to_next_draw += spacing
    for missing in range(n, N_DRAWS):  # rounding can leave the last one out
        draws.weights[missing] = 0
        for quantity in range(len(draws.values)):
            draws.values[quantity, missing] = draws.values[quantity, 0]


@inline
def _rough_share_above_zero(e: Vector, sigma: float) -> Vector:
    """A cheap likeness of Φ(z) for z = e/σ: 0.95 above z = 1/2, 0.5 from there to 0, and a Gaussian's fall below."""
    z = e * (1 / sigma)
    fall = exp2((-0.5 * LOG2_E) * z * z * (z < 0))
    level = 0.5 + 0.45 * (z > 0.5)
    return fall * level + _LEAST_SHARE


@inline
def _normal_above(least: float, rng: np.random.Generator) -> float:
    """A standard normal variate that is at least `least`, by rejection; in the tail, of exponentials (Robert 1995)."""
    z = -np.inf
    while z < least:
        if least < _TAIL_BEGINS:
            z = rng.standard_normal()
        else:
            excess = rng.standard_exponential() / least
            if rng.standard_exponential() > excess**2 / 2:
                z = least + excess
    return z


@compiled
def _percentiles(draws: _Draws, quantity: int, out: np.ndarray) -> None:
    """Write a quantity's weighted `PERCENTILES` to `out`. A histogram over the draws' range saves sorting them."""
    values = draws.values[quantity]
    low = np.inf
    high = -np.inf
    whole = 0.0
    for n in range(N_DRAWS):
        low = min(low, values[n])
        high = max(high, values[n])
        whole += draws.weights[n]
    intervals_per_unit = _N_INTERVALS / ((high - low) * _RANGE_STRETCH + _LEAST_RANGE)
    for n in range(N_DRAWS):
        draws.histogram[np.uint64((values[n] - low) * intervals_per_unit)] += draws.weights[n]

    i = 0  # the next percentile to find
    below = 0.0
    for interval in range(_N_INTERVALS):
        inside = draws.histogram[interval]
        draws.histogram[interval] = 0
        while i < len(PERCENTILES) and below + inside > whole * PERCENTILES[i] / 100:
            fraction = (whole * PERCENTILES[i] / 100 - below) / inside
            out[i] = low + (interval + fraction) / intervals_per_unit
            i += 1
        below += inside


@inline
def _resample(draws: _Draws, rng: np.random.Generator, out: np.ndarray) -> None:
    """Fill `out`, (quantity, sample), with draws chosen in proportion to their weights, by rejection."""
    heaviest = 0.0
    for n in range(N_DRAWS):
        heaviest = max(heaviest, draws.weights[n])
    for sample in range(out.shape[1]):
        n = int(rng.random() * N_DRAWS)
        while rng.random() * heaviest > draws.weights[n]:
            n = int(rng.random() * N_DRAWS)
        for quantity in range(len(draws.values)):
            out[quantity, sample] = draws.values[quantity, n]


@compiled
def _weigh_by_dust(dust: _Dust, draws: _Draws) -> None:
    """Multiply each draw's weight by the density of its E at its distance, summed over the profiles.

    The profiles already know of this star, so each must count equally: its densities are divided by their evidence.
    """
    evidence = splat(0)
    for n in range(N_DRAWS):
        d = int((draws.values[_MU, n] - MU_MIN) / MU_STEP)
        d = min(max(d, 0), N_MU - 1)
        density = splat(dust.floor)
        for k in range(len(dust.height)):
            z = (draws.values[_E, n] / E_STEP - load(dust.y, (d, 0))) * load(dust.inverse_sigma, (k, d, 0))
            density += exp2((-0.5 * LOG2_E) * z * z) * load(dust.height, (k, d, 0)) * (1 / math.sqrt(2 * math.pi))
        store(draws.densities, (n, 0), density)
        evidence += draws.weights[n] * density
    for n in range(N_DRAWS):
        draws.weights[n] *= total(load(draws.densities, (n, 0)) / (evidence + _LEAST_EVIDENCE))
