"""Turn a map's E into any unit, for stars of given colours, and back."""

import logging
from typing import Any

import numpy as np

from bayestar_wf.maps.gaia_law import COLOR_RANGE, SOLAR_COLOR, gaia_extinction
from bayestar_wf.maps.mapfile import MapFile
from bayestar_wf.maps.passbands import GAIA_FILTERS
from bayestar_wf.maps.units import STANDARD_EXTINCTION, UnitLike
from bayestar_wf.model.bands import A_0_PER_E, COLOURS

_GREATEST_E = 64.0  # in mag; more than any map holds
_HALVINGS = 24

logger = logging.getLogger(__name__)


def usable_colors(colors: Any) -> np.ndarray:
    """The colours, within the law's range and with the Sun's for any that is missing. It warns of both changes."""
    is_missing = ~np.isfinite(colors)
    if is_missing.any():
        logger.warning(
            "%d of the %d colours are missing, so the Sun's BP − RP of %g stands in for them.",
            is_missing.sum(),
            is_missing.size,
            SOLAR_COLOR,
        )
    colors = np.where(is_missing, SOLAR_COLOR, colors)
    bluest, reddest = COLOR_RANGE
    is_beyond = (colors < bluest) | (colors > reddest)
    if is_beyond.any():
        logger.warning(
            "%d of the %d colours are outside %g to %g, where Gaia's extinction law holds, and are taken for the "
            "nearer end; check that they are intrinsic, not observed.",
            is_beyond.sum(),
            is_beyond.size,
            bluest,
            reddest,
        )
    return np.clip(colors, bluest, reddest)


class Light:
    """How dust dims stars in one unit, which need not be proportional to E.

    In one of Gaia's bands, the law gives the dependence on colour and on E. The unit's factor, which follows the R_V
    of the place, gives the value for the Sun at E = 1.

    Args:
        dust: The map.
        unit: What the magnitudes are to measure.
        rows: Each place's sightline, (place,).

    Attributes:
        is_linear: Whether the unit is proportional to E.
        scales: If so, its value at E = 1. If not, for each band in it, the factor on Gaia's law, which is negative for
            a colour's red band. Each is one number, or (place,).
    """

    def __init__(self, dust: MapFile, unit: UnitLike, rows: np.ndarray) -> None:
        self.is_linear = dust.unit(unit).is_linear
        name = GAIA_FILTERS.get(str(unit), unit)
        parts = (name,) if self.is_linear else COLOURS.get(str(name), (name,))
        self.scales: dict[Any, Any] = {}
        self._by_law = [part for part in parts if not dust.unit(part).is_linear]
        for sign, part in zip((1, -1), parts, strict=False):
            at_the_sun = STANDARD_EXTINCTION[str(part)] if part in self._by_law else 1
            self.scales[part] = dust.units.factors(part, rows) / (sign * at_the_sun)

    def dimming(self, e: np.ndarray, colors: Any) -> np.ndarray:
        """The unit's magnitudes, shaped as `e`.

        Args:
            e: E in mag, (..., place).
            colors: The stars' intrinsic BP − RP in mag: one number, or (place,).
        """
        first, *others = (
            scale * (gaia_extinction(part, A_0_PER_E * e, colors) if part in self._by_law else e)
            for part, scale in self.scales.items()
        )
        return sum(others, first)

    def reddening(self, magnitudes: np.ndarray, colors: Any) -> np.ndarray:
        """The inverse of `dimming`, which rises with E. A negative value is taken to be proportional to it."""
        slope = self.dimming(np.full(magnitudes.shape, 0.01), colors) / 0.01
        if self.is_linear:
            return magnitudes / slope
        e = np.zeros(magnitudes.shape)
        for step in _GREATEST_E / 2 ** np.arange(1, _HALVINGS):
            e += step * (self.dimming(e + step, colors) <= magnitudes)
        return np.where(magnitudes > 0, e, magnitudes / slope)
