"""Positions in degrees, from decimal or sexagesimal columns in any unit."""

import logging

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayestar_wf.errors import InputError
from bayestar_wf.io import units
from bayestar_wf.io.values import NUMBER, Column, is_text, mask, matches, numbers, plain_digits, text
from bayestar_wf.sky import sphere

NAMES = {
    "l": ["l", "glon"],
    "b": ["b", "glat"],
    "ra": ["ra", "RAJ2000", "RA_ICRS", "raMean"],
    "dec": ["dec", "DEJ2000", "DECJ2000", "DE_ICRS", "decMean"],
}
"""What a user's table may call each coordinate, in order of preference."""

logger = logging.getLogger(__name__)

_IN_LOWER_CASE = {name.lower() for names in NAMES.values() for name in names}
_SEXAGESIMAL = (
    r"^(?P<sign>[-+]?)\s*(?P<whole>\d{1,3})(?P<mark>\s*[hd°:]\s*|\s+)(?P<minutes>\d{1,2}(?:[.,]\d*)?)"
    r"(?:(?:\s*[m:'′]\s*|\s+)(?P<seconds>\d{1,2}(?:[.,]\d*)?))?\s*(?:[ms\"'′]|''|′′)?$"
)
_SAMPLE = 20_000  # positions that `UnitCheck` keeps


def is_coordinate(name: str) -> bool:
    """Whether a column's name is one of `NAMES`, in either case."""
    return name.lower() in _IN_LOWER_CASE


def is_place(name: str) -> bool:
    """Whether a column of this name holds a coordinate or a distance, and so only numbers."""
    return is_coordinate(name) or name.lower() == "distance"


def degrees(column: Column, is_ra: bool = False, cure: str = units.IN_THE_CONFIG) -> tuple[np.ndarray, bool]:
    """Read a coordinate, whose values may be decimal, sexagesimal or some of each.

    Args:
        column: The values, with their unit if that is stated. A mark, as in 12h30m or 12d30m, overrides it.
        is_ra: Whether it is a right ascension, whose sexagesimal values are hours unless degrees are stated.
        cure: What to do about a unit that is no angle.

    Returns:
        The coordinate in degrees, (row,), with NaN for null; and whether its unit was known rather than assumed.
    """
    scale = units.factor(column.unit, "deg", column.where, cure)
    in_degrees = scale == 1 and (units.is_stated(column.unit) or column.name.lower().endswith("deg"))
    hours = scale == units.DEGREES_IN_AN_HOUR or (is_ra and not in_degrees)
    if is_text(column.values):
        strings = plain_digits(text(column.values))
        other = mask(pc.invert(matches(strings, NUMBER)))
        if other.any():
            decimal = Column(pc.if_else(other, None, strings), column.name, column.path)
            return np.where(other, _sexagesimal(column, strings, other, hours), numbers(decimal) * scale), True
    return numbers(column) * scale, units.is_stated(column.unit)


def _sexagesimal(column: Column, strings: pa.Array, used: np.ndarray, hours: bool) -> np.ndarray:
    parts = pc.extract_regex(strings, _SEXAGESIMAL)
    column.refuse(used & ~mask(parts.is_valid()), "which is not an angle; correct or empty that cell")
    whole, minutes, seconds = (
        np.nan_to_num(numbers(Column(parts.field(name), column.name, column.path)))
        for name in ("whole", "minutes", "seconds")
    )
    mark = pc.utf8_trim_whitespace(parts.field("mark"))
    in_hours = mask(pc.equal(mark, "h")) | (hours & ~mask(matches(mark, "[d°]")))
    size = whole + minutes / 60 + seconds / 3600
    column.refuse(used & ((minutes > 60) | (seconds > 60)), "which has more than 60 minutes or seconds; correct it")
    cure = f"if it is in degrees, say so in the file, as with the heading `{column.name} (deg)`"
    column.refuse(used & in_hours & (size > 24), f"which is more than 24 hours; {cure}")
    negative = mask(pc.equal(parts.field("sign"), "-"))
    return np.where(negative, -size, size) * np.where(in_hours, units.DEGREES_IN_AN_HOUR, 1)


def readings(ra: np.ndarray, dec: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Positions of unknown unit, in degrees: if they are degrees, if RA is hours, and if both are radians."""
    return [(ra, dec), (ra * units.DEGREES_IN_AN_HOUR, dec), (np.degrees(ra), np.degrees(dec))]


def is_valid(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Which positions are on the sky."""
    return (np.abs(lon) <= 360) & (np.abs(lat) <= 90)


class UnitCheck:
    """Watches positions whose unit no one stated, for signs that they are not in degrees."""

    def __init__(self) -> None:
        self.axes = ("ra", "dec")
        self.low = np.full(2, np.inf)
        self.high = np.full(2, -np.inf)
        self.sample = np.empty((0, 2))

    def see(self, axes: tuple[str, str], lon: np.ndarray, lat: np.ndarray) -> None:
        """Take note of some valid positions."""
        if len(lon):
            self.axes = axes
            points = np.stack([lon, lat], axis=1)
            self.low = np.minimum(self.low, points.min(0))
            self.high = np.maximum(self.high, points.max(0))
            self.sample = np.concatenate([self.sample, points[: _SAMPLE - len(self.sample)]])

    def conclude(self, source: str, where: str, is_archival: bool = False) -> None:
        """Stop if the positions look like radians or hours, and warn if they merely could be.

        Args:
            source: The input's name in the config.
            where: Its name in messages.
            is_archival: Whether the right ascensions are in a survey's own column. No archive gives decimal hours, so
                small values alone then draw no warning.
        """
        points = np.unique(self.sample, axis=0)
        if len(points) < 10:
            return
        lon, lat = self.axes
        extent = np.maximum(np.abs(self.low), np.abs(self.high))
        if extent[0] <= 2 * np.pi and extent[1] <= np.pi / 2:
            from scipy.spatial import KDTree

            cure = f"set `units: {{{source}: {{{lon}: rad, {lat}: rad}}}}` in the config, or deg if they are degrees"
            tree = KDTree(sphere.vectors(*points.T))
            distances, _ = tree.query(tree.data, 2)  # to itself, and to its nearest neighbour
            # No survey resolves a field in which half the stars have a neighbour within an arcsecond.
            if np.median(distances[:, 1]) < sphere.ARCSEC:
                raise InputError(f"In {where}, the positions look like radians; {cure}.")
            logger.warning("In %s, the positions were taken as degrees but could be radians; %s.", where, cure)
        width, height = self.high - self.low
        width *= np.cos(np.radians(np.median(points[:, 1])))
        if lon == "ra" and self.low[0] >= 0 and self.high[0] <= 24:
            cure = f"set `units: {{{source}: {{ra: hour}}}}` in the config, or deg if they are degrees"
            # Hours read as degrees squeeze a field fifteen-fold.
            if 0 < width < height / 4:
                raise InputError(f"In {where}, the right ascensions look like hours; {cure}.")
            if not is_archival:
                logger.warning("In %s, the right ascensions were taken as degrees but could be hours; %s.", where, cure)
