"""Other dust maps, from `dustmaps`, a HEALPix FITS file, a map in the Bayestar layout, or a table."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import h5py
import numpy as np

from bayestar_wf.checks.healpix import is_healpix, read_healpix
from bayestar_wf.errors import InputError
from bayestar_wf.io.files import open_hdf5
from bayestar_wf.io.places import Places
from bayestar_wf.maps.mapfile import DustFunction, MapFile


class Continuous(NamedTuple):
    """A reference that can be asked anywhere."""

    reddening: DustFunction
    """In mag, from the Sun to the place. A 2D map gives its total at any distance."""
    density: DustFunction
    """In mag/kpc. Meaningless for a 2D map."""


class Points(NamedTuple):
    """A reference at listed places. Each array is (place,)."""

    l: np.ndarray
    """Galactic longitude, in degrees."""
    b: np.ndarray
    """Galactic latitude, in degrees."""
    s: np.ndarray
    """Distance in pc, which is infinite for a 2D reference."""
    reddening: np.ndarray
    """In mag."""

    def select(self, kept: np.ndarray) -> "Points":
        """The places at which the mask `kept` is true."""
        return Points(*(values[kept] for values in self))


def _is_bayestar(path: str) -> bool:
    if not h5py.is_hdf5(path):
        return False
    with open_hdf5(path) as file:
        return "pixel_info" in file


def _from_healpix(path: str, column: str | None, three_d: bool) -> Continuous:
    if three_d:
        raise InputError(f"{path} is a 2D HEALPix map; name it in `references.map_2d`, not `references.map_3d`.")
    total = read_healpix(path, column)
    return Continuous(
        reddening=lambda l, b, s: total(l, b),
        density=lambda l, b, s: np.full(np.shape(s), np.nan),
    )


def _from_table(path: str, column: str | None, three_d: bool) -> Points:
    table = Places(path)
    l, b = table.galactic()
    s = table.numbers("distance", unit="pc") if three_d else np.full(len(l), np.inf)
    if column is None:
        others = table.other_columns()
        if len(others) != 1:
            raise InputError(f"{path} does not show which column is reddening; set `column` to one of {others}.")
        column = others[0]
    return Points(l, b, s, table.numbers(column))


def _open(spec: Mapping[str, Any], three_d: bool) -> Continuous | Points:
    """The reference in its own unit. A file's kind is told by its content."""
    if spec["dustmaps"]:
        from bayestar_wf.checks.dustmaps import open_dustmaps  # imports astropy.coordinates, which is slow

        return Continuous(*open_dustmaps(spec["dustmaps"], spec["options"], three_d))
    path = spec["path"]
    if _is_bayestar(path):
        other = MapFile(path)
        return Continuous(other.reddening, other.density)
    if is_healpix(path):
        return _from_healpix(path, spec["column"], three_d)
    return _from_table(path, spec["column"], three_d)


def open_reference(spec: Mapping[str, Any], dust: MapFile, three_d: bool) -> Continuous | Points:
    """Open another map, to be compared with this one as in Green et al. (2019), sections 4.2 and 4.3.

    Args:
        spec: The settings `references.map_2d` or `references.map_3d`.
        dust: This map, whose extinction vector at each place converts the units.
        three_d: Whether `spec` is the latter.

    Returns:
        The reference in the unit E of `dust`: `Points` for a table, and otherwise `Continuous`.
    """
    dust.unit(spec["unit"])  # an unknown one is refused before the reference is read

    def to_e(l: np.ndarray, b: np.ndarray) -> np.ndarray:
        return spec["scale"] / dust.units.conversion(spec["unit"], dust.footprint.rows(l, b)).factors

    found = _open(spec, three_d)
    if isinstance(found, Points):
        return found._replace(reddening=to_e(found.l, found.b) * found.reddening)
    return Continuous(
        reddening=lambda l, b, s: to_e(l, b) * found.reddening(l, b, s),
        density=lambda l, b, s: to_e(l, b) * found.density(l, b, s),
    )
