"""The extinction of stars in their own bands, with its error.

A star's reddening is the map's median at its distance. Its variance has three parts: the map's own; that which the
distance's error brings; and the scatter of stars about their pixel's mean, if the map has measured that.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from bayestar_wf.maps.bins import modulus
from bayestar_wf.maps.combining import Answer, Question, first_reliable
from bayestar_wf.maps.gaia_law import intrinsic_color
from bayestar_wf.maps.mapfile import MapFile
from bayestar_wf.maps.percentiles import PERCENTS
from bayestar_wf.maps.starlight import Light
from bayestar_wf.maps.status import status_codes
from bayestar_wf.maps.units import STANDARD_EXTINCTION, UnitLike
from bayestar_wf.model.bands import A_0_PER_E
from bayestar_wf.model.grid import distance

STEPS = np.arange(-2.7, 2.8, 0.6)
"""The distances at which a star is tried, in standard deviations from its own."""
STEP_WEIGHTS = np.exp(-(STEPS**2) / 2) / np.exp(-(STEPS**2) / 2).sum()

_FINE_STEP = 1 / 64  # in μ, of the table that says how a profile is read at a distance
_NEAREST_MU = -6.0  # of that table
_STARS_AT_ONCE = 2**14  # so that they stay in the processor's cache


def extinctions(
    maps: Sequence[MapFile], question: Question, units: Mapping[str, UnitLike], scatter: float | None
) -> Answer:
    """Find the extinction of stars whose `question.colors` are their observed BP − RP, or NaN.

    Returns:
        `status`; and for "E" and each name among `units`, the extinction in mag and, under `NAME_err`, its error.
    """
    for dust in maps:
        for unit in units.values():
            dust.unit(unit)
    return first_reliable(maps, question, partial(_extinctions, units=units, scatter=scatter))


def _extinctions(dust: MapFile, question: Question, units: Mapping[str, UnitLike], scatter: float | None) -> Answer:
    rows = dust.rows_at(question.l, question.b, question.s)
    low, e, high = np.ascontiguousarray(dust.percentiles_to(rows, question.s, PERCENTS), np.float32)
    f = dust.pixel_scatter(rows) if scatter is None else scatter
    variance = ((high - low) / 2) ** 2 + (f * e) ** 2
    if np.any(question.s_error):
        variance += _variance_from_distance(dust, rows, question.s, question.s_error)
    error = np.sqrt(variance, dtype=np.float32)

    answer = {"E": e, "E_err": error, "status": status_codes(dust, rows, modulus(question.s))}
    by_colour = {name: unit for name, unit in units.items() if not dust.unit(unit).is_linear}
    for name in units.keys() - by_colour.keys():
        factors = np.float32(dust.units.factors(units[name], rows))
        answer |= {name: factors * e, f"{name}_err": factors * error}
    if by_colour:
        answer |= _in_wide_bands(dust, rows, e, error, question.colors.astype(np.float32), by_colour)
    return answer


def _in_wide_bands(
    dust: MapFile,
    rows: np.ndarray,
    e: np.ndarray,
    error: np.ndarray,
    observed: np.ndarray,
    units: Mapping[str, UnitLike],
) -> Answer:
    """Gaia's bands. More dust would also mean a bluer star, so the error is found by solving again with more."""
    answer = {name + ending: np.empty_like(e) for name in units for ending in ("", "_err")}
    for start in range(0, len(e), _STARS_AT_ONCE):
        some = slice(start, start + _STARS_AT_ONCE)
        both = np.stack([e[some], e[some] + error[some]])
        scales = (
            np.float32(dust.units.factors(band, rows[some]) / STANDARD_EXTINCTION[band])
            for band in ("gaia_bp", "gaia_rp")
        )
        colors = intrinsic_color(np.broadcast_to(observed[some], both.shape), A_0_PER_E * both, *scales)
        for name, unit in units.items():
            extinction, with_more = Light(dust, unit, rows[some]).dimming(both, colors)
            answer[name][some] = extinction
            answer[f"{name}_err"][some] = np.abs(with_more - extinction)
    return answer


def _variance_from_distance(dust: MapFile, rows: np.ndarray, s: np.ndarray, s_error: np.ndarray) -> np.ndarray:
    """The mean square by which the mean profile differs at a star's possible distances from that at `s`, (place,)."""
    fine = np.arange(_NEAREST_MU, dust.bins.edges[-1] + 1, _FINE_STEP)
    bins, weights = dust.bins.reading(distance(fine + _FINE_STEP / 2))
    weights = weights.astype(np.float32)
    nearest, farthest = distance(fine[[0, -1]] + _FINE_STEP / 2).astype(np.float32)

    def mean_at(means: np.ndarray, starts: np.ndarray, at: np.ndarray) -> np.ndarray:
        steps = np.log10(np.clip(at, nearest, farthest)) * (5 / _FINE_STEP) - (5 + _NEAREST_MU) / _FINE_STEP
        i = steps.astype(np.intp)
        first, *other = (w.take(i) * means.take(starts + d.take(i)) for d, w in zip(bins, weights, strict=True))
        return sum(other, first)

    variance = np.zeros(len(rows), np.float32)
    for places, block_rows, block in dust.visit(rows):
        is_needed = np.bincount(block_rows) > 0
        needed = block[: len(is_needed)]
        means = np.einsum("rkd->rd", needed if is_needed.all() else needed[is_needed]) / np.float32(dust.n_samples)
        all_starts = (np.cumsum(is_needed) - 1).take(block_rows) * len(dust.bins)
        for start in range(0, len(places), _STARS_AT_ONCE):
            some = places[start : start + _STARS_AT_ONCE]
            starts = all_starts[start : start + _STARS_AT_ONCE]
            own = s.take(some).astype(np.float32)
            sigma = s_error.take(some).astype(np.float32)
            centre = mean_at(means, starts, own)
            tried = zip(STEPS.tolist(), STEP_WEIGHTS.tolist(), strict=True)
            variance[some] = sum(
                weight * (mean_at(means, starts, own + z * sigma) - centre) ** 2 for z, weight in tried
            )
    return variance
