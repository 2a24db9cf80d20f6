"""Errors in magnitudes, for the surveys that give them only for fluxes."""

from collections.abc import Callable

import numpy as np

_MAGNITUDES_PER_FRACTION = 2.5 / np.log(10)
"""A small error in a flux, as a share of it, times this is the error in mag."""


def positive(values: np.ndarray) -> np.ndarray:
    """The values that can be a flux or its error, with NaN for the others."""
    return np.where(np.isfinite(values) & (values > 0), values, np.nan)


def magnitude_errors(flux: np.ndarray, error: np.ndarray) -> np.ndarray:
    """The errors in mag of a `flux` and its `error`, which are in one unit. NaN where either is not positive."""
    return _MAGNITUDES_PER_FRACTION * positive(error) / positive(flux)


def gaia_errors(band: str, read: Callable[[str], np.ndarray | None]) -> np.ndarray | None:
    """Find the errors of one of Gaia's bands from its flux over its error, or else from the two apart.

    Args:
        band: Our name for it, such as `gaia_bp`.
        read: Given the archive's name for a column, returns its values, (row,), or None if the table lacks it.

    Returns:
        The errors in mag, (row,), with NaN where they are missing; or None if the table has no columns for them.
    """
    stem = f"phot_{band.removeprefix('gaia_')}_mean_flux"
    ratio = read(f"{stem}_over_error")
    flux = read(stem)
    error = read(f"{stem}_error")
    from_ratio = None if ratio is None else _MAGNITUDES_PER_FRACTION / positive(ratio)
    from_both = None if flux is None or error is None else magnitude_errors(flux, error)
    return filled(from_ratio, from_both)


def filled(preferred: np.ndarray | None, otherwise: np.ndarray | None) -> np.ndarray | None:
    """The `preferred` errors, with the others in their gaps. None stands for errors that a table lacks."""
    if preferred is None or otherwise is None:
        return otherwise if preferred is None else preferred
    return np.where(np.isnan(preferred), otherwise, preferred)
