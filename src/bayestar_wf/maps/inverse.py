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
from bayestar_wf.model.grid import E_STEP, distance

LOWER_LIMIT = "lower_limit"
PLACEHOLDER = -9
"""A reddening of this many mag or less stands for none that is known."""
LEAST_VARIANCE = E_STEP**2 / 12
"""That of rounding E to a cell of the grid, in mag²."""
OPEN_END = np.exp(-2)
"""A distance is only a limit if the likelihood at the map's far end is at least this share of that at its 84th
percentile. The percentile would then be set by where the prior stops."""

_STATUSES = (*STATUS, LOWER_LIMIT)
_VALUES_AT_ONCE = 2**18  # so that they stay in the processor's cache
_LEAST_EXPONENT = -60  # keeps the exponential from underflowing, which is slow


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
    at_once = max(_VALUES_AT_ONCE // (dust.n_samples * len(dust.bins)), 1)
    for places, block_rows, block in dust.visit(rows):
        for start in range(0, len(places), at_once):
            some = places[start : start + at_once]
            profiles = block[block_rows[start : start + at_once]]
            mu[some], is_limit[some] = _summarise(profiles, bounds, e[some], e_error[some], f[some])

    status = status_codes(dust, rows, mu[:, PERCENTS.index(50)])
    status[is_limit] = _STATUSES.index(LOWER_LIMIT)
    mu[is_limit, PERCENTS.index(84)] = np.inf
    return {"levels": distance(mu), "status": status, "row": rows}


def _summarise(
    profiles: np.ndarray, bounds: np.ndarray, e: np.ndarray, e_error: np.ndarray, f: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The `PERCENTS` of μ, (place, percent), and whether each is only a lower limit, (place,).

    Args:
        profiles: The samples of each place's sightline, in mag, (place, sample, bin).
        bounds: Those of the shells in μ, (shell + 1,).
        e: Ê in mag, (place,).
        e_error: σ in mag, (place,).
        f: The scatter, (place,).
    """
    # A star with more than the map's dust is behind all of it. It does not belong to the dustiest sample's far end.
    # Nor does one with less than none belong where the variance is greatest.
    total = np.percentile(profiles[:, :, -1], PERCENTS[-1], axis=1)
    likelihood = _likelihood(profiles, np.clip(e, 0, total), e_error, f)
    mass = likelihood * np.diff(bounds)
    passed = np.cumsum(mass, axis=1)
    wanted = passed[:, -1:] * np.array(PERCENTS) / 100
    shell = (passed[:, None] < wanted[..., None]).sum(axis=-1)  # (place, percent)

    def in_shell(values: np.ndarray) -> np.ndarray:
        return np.take_along_axis(values, shell, axis=1)

    mu = bounds[shell + 1] - (in_shell(passed) - wanted) / in_shell(likelihood)
    is_open = likelihood[:, -1] >= OPEN_END * in_shell(likelihood)[:, -1]
    return mu, is_open | (e > total)


def _likelihood(profiles: np.ndarray, e: np.ndarray, e_error: np.ndarray, f: np.ndarray) -> np.ndarray:
    """p(Ê | shell), up to a factor for each place, (place, shell)."""
    e, e_error, f = (values.astype(np.float32)[:, None, None] for values in (e, e_error, f))
    jumps = np.diff(profiles, axis=-1, prepend=np.float32(0))
    mean = profiles - jumps / 2
    variance = jumps**2 / 12 + (f * mean) ** 2 + (e_error**2 + np.float32(LEAST_VARIANCE))
    exponent = -0.5 * (e - mean) ** 2 / variance
    exponent -= exponent.max(axis=(1, 2), keepdims=True)
    density = np.exp(np.maximum(exponent, _LEAST_EXPONENT)) / np.sqrt(variance)
    return density.sum(axis=1).astype(float)
