"""Gaia's magnitudes and their errors, from whichever columns a download has."""

import numpy as np

from bayestar_wf.catalogs import fluxes
from bayestar_wf.catalogs.cuts import Measurements
from bayestar_wf.catalogs.inputs import Chunk
from bayestar_wf.model.bands import COLOURS

COLOUR = "gaia_bp_rp"
BP, RP = COLOURS[COLOUR]

_ERRORS_AT_19 = {"gaia_g": 0.003, BP: 0.033, RP: 0.050, COLOUR: 0.061}
"""Median errors at 19 mag, of 3,505 EDR3 stars around Berkeley 73. The colour's is at G = 19."""
_ERROR_SLOPE = 0.34
"""log₁₀ of those errors rises by this much for each magnitude."""
_LEAST_ERROR = 0.003
"""About the error of the zero points (Riello et al. 2021, A&A 649, A3)."""


def magnitudes(chunk: Chunk, as_colour: bool) -> Measurements:
    """G, BP, RP and BP − RP, with NaN for what is missing. No row has the colour as well as BP or RP.

    Args:
        chunk: Rows of a Gaia file.
        as_colour: Whether the colour is wanted even if the file has BP and RP.
    """
    nothing = np.full(chunk.rows, np.nan, np.float32)
    has_both = BP in chunk and RP in chunk
    bands = ["gaia_g"] if COLOUR in chunk and not has_both else ["gaia_g", BP, RP]
    found = dict.fromkeys(chunk.input.kind.bands, (nothing, nothing))
    found |= {band: _band(chunk, band) for band in bands if band in chunk}
    if has_both and as_colour:
        bp, bp_error = found[BP]
        rp, rp_error = found[RP]
        found |= {COLOUR: (bp - rp, np.hypot(bp_error, rp_error)), BP: (nothing, nothing), RP: (nothing, nothing)}
    elif COLOUR in chunk and not has_both:
        found[COLOUR] = _colour(chunk)
    return found


def colours(chunk: Chunk) -> np.ndarray:
    """BP − RP, (row,), however the file gives it."""
    if BP in chunk and RP in chunk:
        return chunk.magnitudes(BP) - chunk.magnitudes(RP)
    return chunk.colours(COLOUR)


def _band(chunk: Chunk, band: str) -> tuple[np.ndarray, np.ndarray]:
    value, _ = chunk.measurement(band)
    error = _errors(chunk, band)
    return value, _typical_errors(chunk, band, value) if error is None else error


def _colour(chunk: Chunk) -> tuple[np.ndarray, np.ndarray]:
    value, error = chunk.measurement(COLOUR)
    if f"{COLOUR}_err" in chunk:
        return value, error
    bp_error = _errors(chunk, BP)
    rp_error = _errors(chunk, RP)
    if bp_error is None or rp_error is None:
        return value, _typical_errors(chunk, COLOUR, chunk.magnitudes("gaia_g"))
    return value, np.hypot(bp_error, rp_error)


def _errors(chunk: Chunk, band: str) -> np.ndarray | None:
    """A band's errors in mag: as stated, or else from its flux. None if the file has no column for either."""
    stated = chunk.measurement(band)[1] if f"{band}_err" in chunk else None
    from_flux = fluxes.gaia_errors(band, lambda quantity: chunk.raw(quantity) if quantity in chunk else None)
    errors = fluxes.filled(stated, from_flux)
    return None if errors is None else errors.astype(np.float32)


def _typical_errors(chunk: Chunk, band: str, brightness: np.ndarray) -> np.ndarray:
    """Gaia's errors depend mostly on a star's magnitude, its `brightness`, so that can stand in for them."""
    name = chunk.columns[band].name
    chunk.skip(f"has no errors for `{name}`, so those typical of each star's magnitude were used")
    noise = _ERRORS_AT_19[band] * 10 ** (_ERROR_SLOPE * (brightness - 19))
    return np.hypot(noise, _LEAST_ERROR).astype(np.float32)
