"""The distance of a star whose reddening is known.

With a prior that is flat in distance modulus μ across the map's range, the posterior of μ is the likelihood, averaged
over the map's samples k:

    p(μ | Ê) ∝ Σ_k N(Ê | E_k(μ), σ² + (f E_k(μ))²).

Here σ is the error of Ê, and f is the scatter of stars' reddenings in a pixel. A profile rises evenly through each
shell, and so a star whose reddening lies within a step is placed in that cloud.
"""

from collections.abc import Sequence
from functools import partial

import astropy.units as u
import numpy as np
from astropy.table import Table

from bayestar_wf.maps.combining import Answer, Question, first_reliable
from bayestar_wf.maps.mapfile import MapFile
from bayestar_wf.maps.percentiles import PERCENTS
from bayestar_wf.maps.query import as_table, with_usable_colors
from bayestar_wf.maps.starlight import Light
from bayestar_wf.maps.status import STATUS, status_codes
from bayestar_wf.maps.units import UnitLike
from bayestar_wf.maps.voxels import needed_rows
from bayestar_wf.model.grid import E_STEP, distance
from bayestar_wf.runtime import simd
from bayestar_wf.runtime.jit import kernel

LOWER_LIMIT = "lower_limit"
PLACEHOLDER = -9
"""A reddening of this many mag or less stands for none that is known."""
LEAST_VARIANCE = E_STEP**2 / 12
"""That of rounding E to a cell of the grid, in mag²."""
OPEN_END = np.exp(-2)
"""A distance is only a limit if the likelihood at the map's far end is at least this share of that at its 84th
percentile. The percentile would then be set by where the prior stops."""

_STATUSES = (*STATUS, LOWER_LIMIT)
_STARS_AT_ONCE = 2**14  # bounds the memory
_LEAST_BITS = -60 * simd.LOG2_E  # no term is less than e⁻⁶⁰ of the greatest, so that no shell's likelihood is 0


def distance_table(maps: Sequence[MapFile], question: Question, unit: UnitLike, scatter: float | None) -> Table:
    """`DustMap.distance_to`, for plain arrays."""
    question = with_usable_colors(maps, question, unit)
    answer = first_reliable(maps, question, partial(_distances, unit=unit, scatter=scatter))
    p16, p50, p84 = answer["levels"].T
    columns = {
        "p16": (p16, u.pc, "16th percentile of the distance"),
        "p50": (p50, u.pc, "median distance"),
        "p84": (p84, u.pc, "84th percentile of the distance; infinite for a lower limit"),
        "error": ((p84 - p16) / 2, u.pc, "half the width of the 68% interval"),
    }
    return as_table(maps, columns, answer, unit, _STATUSES)


def _distances(dust: MapFile, question: Question, unit: UnitLike, scatter: float | None) -> Answer:
    """One map's `levels` in pc, (place, percent)."""
    measured = question.magnitudes
    rows = dust.rows_at(question.l, question.b, np.where(np.isfinite(measured) & (measured > PLACEHOLDER), 0, np.nan))
    light = Light(dust, unit, rows)
    e = light.reddening(measured, question.colors)
    e_error = light.reddening(measured + question.magnitudes_error, question.colors) - e
    f = np.broadcast_to(dust.pixel_scatter(rows) if scatter is None else scatter, rows.shape)

    bounds = np.append(dust.bins.edges[0], dust.bins.centres)  # of the shells, in μ
    mu = np.full((len(rows), len(PERCENTS)), np.nan)
    is_limit = np.zeros(len(rows), bool)
    for places, block_rows, block in dust.visit(rows):
        profiles, which = needed_rows(block, block_rows)
        totals = np.percentile(profiles[:, :, -1], PERCENTS[-1], axis=1)
        for start in range(0, len(places), _STARS_AT_ONCE):
            some = places[start : start + _STARS_AT_ONCE]
            own = which[start : start + _STARS_AT_ONCE]
            # A star with more than the map's dust is behind all of it. It does not belong to the dustiest sample's
            # far end. Nor does one with less than none belong where the variance is greatest.
            clipped = np.clip(e[some], 0, totals[own])
            mu[some], is_open = _summarise(likelihoods(profiles, own, clipped, e_error[some], f[some]), bounds)
            is_limit[some] = is_open | (e[some] > totals[own])

    status = status_codes(dust, rows, mu[:, PERCENTS.index(50)])
    status[is_limit] = _STATUSES.index(LOWER_LIMIT)
    mu[is_limit, PERCENTS.index(84)] = np.inf
    return {"levels": distance(mu), "status": status, "row": rows}


def _summarise(likelihood: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The `PERCENTS` of μ, (place, percent), and whether the likelihood has an `OPEN_END`, (place,).

    Args:
        likelihood: p(Ê | shell), (place, shell).
        bounds: Those of the shells in μ, (shell + 1,).
    """
    mass = likelihood * np.diff(bounds)
    passed = np.cumsum(mass, axis=1)
    wanted = passed[:, -1:] * np.array(PERCENTS) / 100
    shell = (passed[:, None] < wanted[..., None]).sum(axis=-1)  # (place, percent)

    def in_shell(values: np.ndarray) -> np.ndarray:
        return np.take_along_axis(values, shell, axis=1)

    mu = bounds[shell + 1] - (in_shell(passed) - wanted) / in_shell(likelihood)
    is_open = likelihood[:, -1] >= OPEN_END * in_shell(likelihood)[:, -1]
    return mu, is_open


def likelihoods(
    profiles: np.ndarray, which: np.ndarray, e: np.ndarray, e_error: np.ndarray, f: np.ndarray
) -> np.ndarray:
    """Sum over the samples the chance of each star's reddening, were the star in each shell.

    Within a shell, E is uniform across the profile's jump. That adds jump²/12 to the variance.

    Args:
        profiles: E in mag, (row, sample, bin).
        which: Each place's row among them, (place,).
        e: Ê in mag, (place,).
        e_error: σ in mag, (place,).
        f: The scatter, (place,).

    Returns:
        p(Ê | shell), up to a factor for each place, (place, shell).
    """
    _, n_samples, n_bins = profiles.shape
    width = simd.padded(n_bins)
    from_sun = simd.zeros((len(profiles), n_samples, 1 + width))
    from_sun[..., 1 : 1 + n_bins] = profiles
    mask = simd.aligned(np.zeros(n_bins), fill=-np.inf)
    stars = np.column_stack([e, e_error**2 + LEAST_VARIANCE, f]).astype(np.float32)
    result = simd.zeros((len(which), width))
    _sum_samples(from_sun, which, stars, mask, simd.zeros((n_samples, width)), simd.zeros((n_samples, width)), result)
    return result[:, :n_bins].astype(float)


@kernel
def _sum_samples(
    profiles: np.ndarray,
    which: np.ndarray,
    stars: np.ndarray,
    mask: np.ndarray,
    bits: np.ndarray,
    heights: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add each place's Gaussians to `out`, (place, shell), over the greatest exponential so that not all underflow.

    Args:
        profiles: E at the bounds of the shells, from the Sun's 0 on, (row, sample, shell + 1).
        which: Each place's row, (place,).
        stars: Each place's Ê, its variance, and f, (place, 3).
        mask: 0 for a shell, and −∞ for the padding, (shell,).
        bits: Scratch space for the Gaussians' exponents to base 2, (sample, shell).
        heights: The same for their 1/σ.
        out: Zeros.
    """
    n_samples, width = bits.shape
    for place, row in enumerate(which):
        e = stars[place, 0]
        e_variance = stars[place, 1]
        f = stars[place, 2]
        greatest = simd.splat(-np.inf)
        for k in range(n_samples):
            for d in range(0, width, simd.LANES):
                behind = simd.load(profiles, (row, k, d + 1))
                jump = behind - simd.load(profiles, (row, k, d))
                mean = behind - 0.5 * jump
                scatter = f * mean
                height = 1 / simd.sqrt(jump * jump * (1 / 12) + scatter * scatter + e_variance)
                z = (e - mean) * height
                exponent = simd.load(mask, d) - 0.5 * simd.LOG2_E * z * z
                greatest = simd.maximum(greatest, exponent)
                simd.store(bits, (k, d), exponent)
                simd.store(heights, (k, d), height)
        peak = simd.largest(greatest)
        for k in range(n_samples):
            for d in range(0, width, simd.LANES):
                relative = simd.exp2(simd.maximum(simd.load(bits, (k, d)) - peak, _LEAST_BITS))
                simd.store(out, (place, d), simd.load(out, (place, d)) + relative * simd.load(heights, (k, d)))
