"""Tell real measurements from placeholders, and refuse those that are on another scale than the model's."""

import numpy as np

from bayestar_wf.errors import InputError
from bayestar_wf.io import units
from bayestar_wf.io.values import Column

_SYSTEMS = {"ps1": "AB", "tmass": "Vega", "gaia": "Vega", "wise": "Vega"}

# Magnitudes and errors beyond these are placeholders, such as 99.99 and 9.999. So is a magnitude of exactly 0.
_BRIGHTEST = -5
_FAINTEST = 50
_NO_ERROR = 8
_REDDEST = 9.9
"""A colour beyond this is a placeholder too, but one of exactly 0 is not, unless its error is 0 too."""


def real_magnitudes(values: np.ndarray) -> np.ndarray:
    """Magnitudes, with NaN for placeholders."""
    return np.where((values > _BRIGHTEST) & (values < _FAINTEST) & (values != 0), values, np.nan)


def real_colours(values: np.ndarray, errors: np.ndarray | None) -> np.ndarray:
    """Colours, likewise."""
    is_filler = (values == 0) & (errors == 0)
    return np.where((values > _BRIGHTEST) & (values < _REDDEST) & ~is_filler, values + 0.0, np.nan)


def real_errors(errors: np.ndarray) -> np.ndarray:
    """Their errors, likewise."""
    return np.where((errors >= 0) & (errors <= _NO_ERROR), errors + 0.0, np.nan)  # adding 0 turns −0 into 0


def check_system(band: str, column: Column) -> None:
    """Stop if a band's unit states another system of magnitudes than its survey's."""
    stated = units.magnitude_system(column.unit)
    needed = _SYSTEMS.get(band.partition("_")[0])
    if stated and needed and stated != needed:
        raise InputError(
            f"{column.where} is in {stated} magnitudes, but {band} must be in {needed} magnitudes; "
            f"convert the column, or {units.IN_THE_CONFIG}."
        )


def check_parallaxes(value: np.ndarray, error: np.ndarray, source: str, path: str) -> None:
    """Stop if parallaxes and their errors, each (row,), are far too small or large to be in mas."""
    both = np.isfinite(value + error)
    if not both.any():
        return
    size = np.median(np.abs(value[both]))
    spread = np.median(error[both])
    # Gaia's errors run from 0.01 to 3 mas, and noise alone makes parallaxes about as large as their errors.
    if (spread < 0.003 and size < 0.03) or (both.sum() >= 20 and 0 < size < spread / 50):
        unit = "arcsec"
    elif spread > 8 and size > 50:
        unit = "uas"
    else:
        return
    raise InputError(
        f"In {path}, the parallaxes look as if in {unit}, not mas (typically {size:.2g} ± {spread:.2g}); "
        f"give their true unit in the config, as in `units: {{{source}: {{parallax: {unit}}}}}`."
    )
