"""W1 and W2 from AllWISE, CatWISE2020 or unWISE, and each catalogue's usual cuts. They work as those in `cuts` do."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayestar_wf.catalogs import fluxes
from bayestar_wf.catalogs.cuts import PASSES, Failures, Measurements, large_errors, saturated, where_fails
from bayestar_wf.catalogs.inputs import Chunk
from bayestar_wf.config.catalog import Cuts
from bayestar_wf.errors import InputError
from bayestar_wf.io import units
from bayestar_wf.io.names import letters
from bayestar_wf.io.values import is_text, mask, matches, text
from bayestar_wf.model.bands import WISE_EXTINCTION

BANDS = tuple(WISE_EXTINCTION)
ALLWISE_EPOCH = 2010.5
"""The middle of AllWISE's observations. Those of the other two span the decade after 2010."""

_NANOMAGGY = 22.5
"""The magnitude of unWISE's unit of flux."""
_MOST_RCHI2 = 5
_LEAST_FRACFLUX = 0.5
"""unWISE's reduced χ², and the share of the light that is the source's own, as Green et al. (2021) cut them."""
_LEAST_QF = 0.5
"""The share of the source's profile that falls on good pixels. It is near 0 if the source is saturated."""


def catalogue(chunk: Chunk) -> str:
    """Which of the three the rows are from."""
    if not any(band in chunk for band in BANDS):
        return "unWISE"
    is_moving = any("mpropm" in letters(chunk.columns[band].name) for band in BANDS if band in chunk)
    return "CatWISE2020" if is_moving or "ab_flags" in chunk else "AllWISE"


def magnitudes(chunk: Chunk) -> Measurements:
    """Both bands on the Vega system, with NaN for what is missing."""
    if catalogue(chunk) != "unWISE":
        return {band: chunk.measurement(band) for band in BANDS}
    return {band: _from_flux(chunk, band) for band in BANDS}


def _from_flux(chunk: Chunk, band: str) -> tuple[np.ndarray, np.ndarray]:
    column = chunk.columns.get(f"{band}_flux")
    if column and units.is_stated(column.unit) and not any(word in column.unit.lower() for word in ("mgy", "magg")):
        raise InputError(
            f"{column.where} is in {column.unit!r}, but unWISE's fluxes are in Vega nanomaggies; "
            "convert the column, or give its unit as `nmgy` under `units` in the config."
        )
    flux = chunk.values(f"{band}_flux")
    value = _NANOMAGGY - 2.5 * np.log10(fluxes.positive(flux))
    error = fluxes.magnitude_errors(flux, chunk.values(f"{band}_flux_error"))
    return value.astype(np.float32), error.astype(np.float32)


def failures(chunk: Chunk, measurements: Measurements, cuts: Cuts) -> Failures:
    """Bands that are saturated, unreliable, contaminated or noisy."""
    is_unwise = catalogue(chunk) == "unWISE"
    found = {"brighter than saturation": saturated(measurements, cuts)}
    if cuts.wise_reliable:
        found["not reliable"] = (_unreliable_in_unwise if is_unwise else _unreliable)(chunk, measurements)
    if cuts.wise_uncontaminated:
        found["contaminated or extended"] = (_flagged_in_unwise if is_unwise else _flagged)(chunk, measurements)
    return found | large_errors(measurements, cuts)


def _unreliable(chunk: Chunk, measurements: Measurements) -> np.ndarray:
    if catalogue(chunk) != "AllWISE":
        return PASSES
    return where_fails(chunk, measurements, "WISE's quality", ["wise_qual"], lambda: ~_flags(chunk, "wise_qual", "AB"))


def _flagged(chunk: Chunk, measurements: Measurements) -> np.ndarray:
    cut = partial(where_fails, chunk, measurements)
    if catalogue(chunk) == "AllWISE":
        artefact = cut("WISE's artefacts", ["cc_flags"], lambda: ~_flags(chunk, "cc_flags", "0"))
        return artefact | cut("WISE's extended sources", ["ext_flg"], lambda: chunk.values("ext_flg") > 0)
    # CatWISE2020 takes `cc_flags` from AllWISE, so it is empty for the sources that AllWISE lacks.
    artefact = cut("WISE's artefacts", ["cc_flags"], lambda: _flags(chunk, "cc_flags", "^0"))
    return artefact | cut("CatWISE's artefacts", ["ab_flags"], lambda: ~_flags(chunk, "ab_flags", "0"))


def _unreliable_in_unwise(chunk: Chunk, measurements: Measurements) -> np.ndarray:
    cut = partial(_by_band, chunk, measurements)
    misfit = cut("unWISE's fit", "rchi2", lambda values: values > _MOST_RCHI2)
    return misfit | cut("unWISE's bad pixels", "qf", lambda values: values < _LEAST_QF)


def _flagged_in_unwise(chunk: Chunk, measurements: Measurements) -> np.ndarray:
    cut = partial(_by_band, chunk, measurements)
    artefact = cut("unWISE's artefacts", "flags", lambda values: np.abs(values) > 0)
    return artefact | cut("unWISE's blends", "fracflux", lambda values: values < _LEAST_FRACFLUX)


def _by_band(
    chunk: Chunk, measurements: Measurements, cut: str, column: str, test: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Where a cut fails that reads a column for each band, (band, row)."""
    fails = np.zeros((len(BANDS), chunk.rows), bool)
    for index, band in enumerate(BANDS):
        if f"{band}_flux" in chunk:
            quantity = f"{band}_{column}"
            in_band = partial(test, chunk.values(quantity))
            fails[index] = where_fails(chunk, {band: measurements[band]}, cut, [quantity], in_band)
    return fails


def _flags(chunk: Chunk, quantity: str, allowed: str) -> np.ndarray:
    """Where W1's and W2's character of a flag is in the class `allowed`. A flag read as a number regains its zeros."""
    column = chunk.columns[quantity]
    strings = text(column.values if is_text(column.values) else pc.cast(column.values, pa.float64()))
    strings = pc.replace_substring_regex(strings, r"^0([.,]0*)?$", "0000")
    column.refuse(pc.invert(matches(strings, r"[0-9A-Za-z]{2,}")), "which is not a flag for W1 and W2; correct it")
    return np.array([mask(matches(strings, f"(?i).{{{index}}}[{allowed}].*")) for index in range(len(BANDS))])
