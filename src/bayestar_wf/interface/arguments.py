"""From the coordinates, tables and quantities that users give, to plain arrays in degrees, pc and mag."""

import logging
from contextlib import suppress
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord

from bayestar_wf.errors import InputError
from bayestar_wf.io.memory import is_path, is_table
from bayestar_wf.io.places import Places
from bayestar_wf.io.quantities import in_frame, plain

LIKE_KPC = 30
"""A table's distances that are all below this many pc were probably meant as kpc."""
WILD_ERROR = 3
"""Errors that are mostly this many times their distances are probably in another unit."""

logger = logging.getLogger(__name__)


class Located:
    """The places that a user asks about: a `SkyCoord`, an astropy frame, a table, or a table's file.

    Args:
        given: The places.
        owner: What messages call the map.
        with_distance: Whether they must have distances.

    Attributes:
        shape: That of the places. A table's is its length.
        l: Galactic longitude in degrees, in that shape, with NaN for what is masked or missing.
        b: Galactic latitude, likewise.
        s: Distance in pc, likewise, if `with_distance`.
        table: The table, if it is one.
    """

    def __init__(self, given: Any, owner: str, with_distance: bool = True) -> None:
        self._owner = owner
        self.table: Places | None = None
        self.s = np.zeros(())
        if isinstance(given, Places) or is_path(given) or is_table(given):
            self.table = given if isinstance(given, Places) else Places(given, ["distance"] * with_distance)
            self.l, self.b = self.table.galactic()
            if with_distance:
                self.s = self.table.numbers("distance", unit="pc")
                _warn_of_places(self.table, self.l + self.b, self.s)
        else:
            self.l, self.b, s = in_frame(self._as_coordinates(given), "galactic")
            if with_distance and s is None:
                raise InputError(
                    f"The coordinates given to {self._owner} have no distance; "
                    "add one, as in SkyCoord(l, b, distance=500 * u.pc, frame='galactic')."
                )
            self.s = s if with_distance and s is not None else self.s
        self.shape = self.l.shape

    def _as_coordinates(self, given: Any) -> SkyCoord:
        if not getattr(given, "has_data", False):
            raise InputError(
                f"{self._owner} was queried with a {type(given).__name__}; pass an astropy SkyCoord, or a table."
            )
        return given if isinstance(given, SkyCoord) else SkyCoord(given)

    def values(self, given: Any, name: str, unit: u.UnitBase, cure: str) -> np.ndarray:
        """The argument `name` in `unit`, with NaN for what is masked. Text names a column of the table.

        Bare numbers are taken for magnitudes, but not for a length, where 0.1 might be a share or kpc.
        """
        if isinstance(given, str) and self.table is not None:
            numbers = self.table.numbers(given, unit=str(unit))
            if unit == u.pc and not self.table.column(given).unit:  # errors that state none have the distances' unit
                return self.table.converted(numbers, self.table.column("distance"), "pc")
            return numbers
        try:
            if isinstance(given, list | tuple) and any(isinstance(one, u.Quantity) for one in given):
                given = u.Quantity(given)
            numbers = plain(given, unit)
            if unit != u.mag and getattr(given, "unit", None) is None and np.nan_to_num(numbers).any():
                raise u.UnitsError
        except (TypeError, ValueError, u.UnitsError):
            raise InputError(f"The `{name}` given to {self._owner} is not made of numbers in {unit}; {cure}.") from None
        return numbers

    def errors(self, given: Any, name: str, unit: u.UnitBase, cure: str) -> np.ndarray:
        """The same for standard deviations. One that is missing counts as 0, with a warning."""
        errors = self.values(0 if given is None else given, name, unit, cure)
        is_wrong = (errors < 0) | np.isinf(errors)
        if is_wrong.any() and not isinstance(given, str):  # in a table's column they are placeholders
            raise InputError(f"Some of the `{name}` given to {self._owner} are negative or infinite; {cure}.")
        is_missing = np.isnan(errors) | is_wrong
        if unit == u.pc and errors.shape == self.s.shape and (errors > WILD_ERROR * self.s).sum() > errors.size / 2:
            logger.warning(
                "Most values of `%s` far exceed their distances; check that they are in the same unit.", name
            )
        if not is_missing.any():
            return errors
        if n_placed := np.count_nonzero(is_missing & (self.s >= 0) if errors.shape == self.s.shape else is_missing):
            logger.warning("%d of the %d values of `%s` are missing, and count as 0.", n_placed, errors.size, name)
        return np.where(is_missing, 0, errors)

    def each(self, values: np.ndarray, name: str) -> np.ndarray:
        """One number as it is, or else a value for each place, in flattened order."""
        if not values.ndim:
            return values
        try:
            return np.broadcast_to(values, self.shape).ravel()
        except ValueError:
            if values.shape == (self.l.size,):
                return values
            raise InputError(
                f"The `{name}` given to {self._owner} has the shape {values.shape}, and the places {self.shape}; "
                "give one number, or one for each place."
            ) from None

    def widen(self, *arguments: np.ndarray) -> None:
        """Repeat the directions, if need be, to broadcast with the `arguments`: for many stars in one, say."""
        for values in arguments:
            with suppress(ValueError):  # `each` says what is wrong
                self.shape = np.broadcast_shapes(self.shape, values.shape)
        self.l = np.broadcast_to(self.l, self.shape)
        self.b = np.broadcast_to(self.b, self.shape)


def _warn_of_places(table: Places, angles: np.ndarray, s: np.ndarray) -> None:
    nowhere = np.flatnonzero(np.isnan(angles) | ~(s >= 0))
    if len(nowhere):
        logger.warning(
            "%d of the %d rows of %s (first, row %d) lack a position or a distance of 0 or more, "
            "so their status is outside_map.",
            len(nowhere),
            len(s),
            table.path,
            nowhere[0] + 1,
        )
    if (s > 0).any() and np.nanmax(s) < LIKE_KPC:
        logger.warning(
            "The distances in %s were read as pc, but all are below %d; if they are kpc, head the column "
            "`distance (kpc)`.",
            table.path,
            LIKE_KPC,
        )
