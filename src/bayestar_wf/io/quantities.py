"""Plain numbers from astropy's quantities, columns and coordinates, with NaN for what is masked."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord, SphericalRepresentation
from astropy.utils.masked import get_data_and_mask


def plain(given: Any, unit: u.UnitBase) -> np.ndarray:
    """Numbers of `unit`. Those that state no unit are taken to be in it."""
    if hasattr(given, "isna"):  # of pandas
        return given.to_numpy(float, na_value=np.nan)
    values, mask = get_data_and_mask(given)
    stated = getattr(given, "unit", None)
    numbers = np.asarray(values, float)
    if stated is not None and stated != unit:
        numbers = np.asarray(stated.to(unit, numbers))
    return np.where(mask, np.nan, numbers) if np.any(mask) else numbers


def in_frame(coords: SkyCoord, frame: str) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Longitude and latitude in degrees in "galactic" or "icrs", and the distance in pc if there is one."""
    if coords.frame.name == frame and coords.representation_type is SphericalRepresentation:
        return _spherical(coords.frame.spherical)
    given = coords.data
    if isinstance(given, SphericalRepresentation) and coords.frame.name != "galactocentric":
        # astropy transforms x, y and z, which hold no direction if the distance is missing, infinite or not above 0.
        _, _, s = _spherical(given)
        if s is not None and not (is_usable := np.isfinite(s) & (s > 0)).all():
            stand_in = SphericalRepresentation(given.lon, given.lat, np.where(is_usable, s, 1000) * u.pc)
            lon, lat, found = in_frame(SkyCoord(coords.frame.realize_frame(stand_in)), frame)
            return lon, lat, np.where(is_usable, np.asarray(found), s)
    return _spherical(coords.transform_to(frame).frame.spherical)


def _spherical(place: SphericalRepresentation) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    s = plain(place.distance, u.pc) if place.distance.unit.is_equivalent(u.pc) else None
    return plain(place.lon, u.deg), plain(place.lat, u.deg), s
