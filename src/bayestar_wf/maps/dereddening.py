"""The extinction of stars in their own bands, with its error.

A star's reddening is the map's median at its distance. Its variance has three parts: the map's own; that which the
distance's error brings; and the scatter of stars about their pixel's mean, if the map has measured that.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from bayestar_wf.maps.bins import Bins, modulus
from bayestar_wf.maps.combining import Answer, Question, first_reliable
from bayestar_wf.maps.gaia_law import intrinsic_color
from bayestar_wf.maps.mapfile import MapFile
from bayestar_wf.maps.percentiles import PERCENTS
from bayestar_wf.maps.starlight import Light
from bayestar_wf.maps.status import status_codes
from bayestar_wf.maps.units import STANDARD_EXTINCTION, UnitLike
from bayestar_wf.maps.voxels import needed_rows, percentiles_in_block
from bayestar_wf.model.bands import A_0_PER_E
from bayestar_wf.model.grid import distance

STEPS = np.arange(-2.7, 2.8, 0.6)
"""The distances at which a star is tried, in standard deviations from its own."""
STEP_WEIGHTS = np.exp(-(STEPS**2) / 2) / np.exp(-(STEPS**2) / 2).sum()

_FINE_STEP = 1 / 64  # in μ, of the table in `_FineReading`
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
    (low, e, high), from_distance = _read(dust, rows, question.s, question.s_error)
    f = dust.pixel_scatter(rows) if scatter is None else scatter
    variance = ((high - low) / 2) ** 2 + (f * e) ** 2 + from_distance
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


def _read(dust: MapFile, rows: np.ndarray, s: np.ndarray, s_error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In one visit, the `PERCENTS` of E, (percent, place), and the variance that `s_error` brings, (place,)."""
    levels = np.full((len(PERCENTS), len(rows)), np.nan, np.float32)
    variance = np.zeros(len(rows), np.float32)
    reading = _FineReading(dust.bins) if np.any(s_error) else None
    for places, block_rows, block in dust.visit(rows):
        own = s.take(places)
        levels[:, places] = percentiles_in_block(block, block_rows, dust.bins, own, PERCENTS)
        if reading:
            variance[places] = _variance_from_distance(block, block_rows, reading, own, s_error.take(places))
    return levels, variance


class _FineReading:
    """`Bins.reading`, tabulated in fine steps of μ. A logarithm finds the step faster than a search finds the bin."""

    def __init__(self, bins: Bins) -> None:
        middles = distance(np.arange(_NEAREST_MU, bins.edges[-1] + 1, _FINE_STEP) + _FINE_STEP / 2)
        self._bins, weights = bins.reading(middles)
        self._weights = weights.astype(np.float32)
        self._range = middles[[0, -1]].astype(np.float32)

    def __call__(self, profiles: np.ndarray, starts: np.ndarray, s: np.ndarray) -> np.ndarray:
        """E out to `s` pc, (place,). Each place's profile begins at its entry of `starts` in the flat `profiles`."""
        steps = np.log10(np.clip(s, *self._range)) * (5 / _FINE_STEP) - (5 + _NEAREST_MU) / _FINE_STEP
        step = steps.astype(np.intp)
        sides = zip(self._bins, self._weights, strict=True)
        first, *other = (weights.take(step) * profiles.take(starts + bins.take(step)) for bins, weights in sides)
        return sum(other, first)


def _variance_from_distance(
    block: np.ndarray, block_rows: np.ndarray, reading: _FineReading, s: np.ndarray, s_error: np.ndarray
) -> np.ndarray:
    """The mean square by which the mean profile differs at a star's possible distances from that at `s`, (place,)."""
    _, n_samples, n_bins = block.shape
    needed, which = needed_rows(block, block_rows)
    means = np.einsum("rkd->rd", needed) / np.float32(n_samples)  # several times faster than `mean`
    variance = np.zeros(len(s), np.float32)
    for first in range(0, len(s), _STARS_AT_ONCE):
        some = slice(first, first + _STARS_AT_ONCE)
        starts = n_bins * which[some]
        own = s[some].astype(np.float32)
        sigma = s_error[some].astype(np.float32)
        centre = reading(means, starts, own)
        for z, weight in zip(STEPS.tolist(), STEP_WEIGHTS.tolist(), strict=True):
            variance[some] += weight * (reading(means, starts, own + z * sigma) - centre) ** 2
    return variance
