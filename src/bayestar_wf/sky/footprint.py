"""The part of the sky that a map covers: nested Galactic HEALPix pixels of mixed sizes."""

from collections.abc import Sequence
from functools import cached_property

import healpy as hp
import numpy as np

from bayestar_wf.sky import sphere

FIELD_NSIDE = 32
"""Sightlines in touching pixels of this size (1.8°) belong to one field."""

# A table of every finest pixel beats a search once 1 in 50 of them is asked for. At nside 1024 it takes 50 MB.
_TABLE_ENTRIES_PER_QUERY = 50
_FINEST_TABLE = 1024


def to_cartesian(l: np.ndarray, b: np.ndarray, distance: np.ndarray | float = 1.0) -> np.ndarray:
    """Sun-centred coordinates, with x toward l = 0, y toward l = 90° and z toward b = 90°.

    Args:
        l: Galactic longitudes, in degrees.
        b: Galactic latitudes, in degrees.
        distance: In any unit. All three broadcast together.

    Returns:
        x, y and z in that unit, (3, ...).
    """
    l, b, distance = np.broadcast_arrays(l, b, distance)
    return distance * np.moveaxis(sphere.vectors(l, b), -1, 0)


def to_spherical(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """l and b in degrees, and distance: the inverse of `to_cartesian`."""
    x, y, z = np.broadcast_arrays(x, y, z)
    l, b = sphere.angles(x, y, z)
    return l, b, np.sqrt(x * x + y * y + z * z)


class Footprint:
    """A map's sightlines, which are known by their row in the file.

    Attributes:
        nside: The size of each sightline's pixel, (sightline,).
        index: Its nested index at that size, (sightline,).
        finest: The greatest nside among them.
    """

    def __init__(self, nside: np.ndarray, index: np.ndarray) -> None:
        self.nside = nside.astype(np.int64, copy=False)
        self.index = index.astype(np.int64, copy=False)
        self.finest = int(self.nside.max())
        # In the nested scheme a pixel is one run of the finest pixels, so one search serves all sizes.
        self._starts = self.index * self._lengths(self.nside)
        self._order = np.argsort(self._starts, kind="stable").astype(np.int32)
        self._starts.sort()
        self._ends = self._lengths(self.nside[self._order])
        self._ends += self._starts  # in place, as the whole sky has millions

    def _lengths(self, nside: np.ndarray) -> np.ndarray:
        """How many of the finest pixels make a pixel of each `nside`."""
        return (self.finest // nside) ** 2

    def __len__(self) -> int:
        return len(self.index)

    def overlaps(self) -> bool:
        """Whether some place lies in two sightlines."""
        return bool(np.any(self._starts[1:] < self._ends[:-1]))

    def rows(self, l: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The row of the sightline at each (l, b) in degrees, or −1 where there is none."""
        valid = np.isfinite(l) & (np.abs(b) <= 90)
        pixel = hp.ang2pix(self.finest, np.where(valid, l, 0), np.where(valid, b, 0), nest=True, lonlat=True)
        return np.where(valid, self.rows_of_pixels(pixel), -1)

    def rows_of_pixels(self, pixel: np.ndarray) -> np.ndarray:
        """The row of the sightline that holds each nested pixel of the finest size, or −1."""
        if _TABLE_ENTRIES_PER_QUERY * np.size(pixel) > self._n_finest and self.finest <= _FINEST_TABLE:
            return self._table.take(pixel).astype(np.int64)
        run = np.searchsorted(self._starts, pixel, side="right") - 1
        inside = (run >= 0) & (pixel < self._ends[run])
        return np.where(inside, self._order[run], -1).astype(np.int64)

    @property
    def _n_finest(self) -> int:
        """How many pixels of the finest size the whole sky has."""
        return 12 * self.finest**2

    @cached_property
    def _table(self) -> np.ndarray:
        """The row at each finest pixel. Along the nested order, sightlines alternate with gaps, which may be empty."""
        bounds = np.column_stack([self._starts, self._ends]).ravel()
        lengths = np.diff(bounds, prepend=0, append=self._n_finest)
        rows = np.full(len(lengths), -1, np.int32)
        rows[1::2] = self._order
        return np.repeat(rows, lengths)

    def first_pixels(self, nside: int) -> np.ndarray:
        """The first pixel at `nside`, no finer than the finest, that each sightline touches, (sightline,)."""
        first_finest = self.index * self._lengths(self.nside)
        return first_finest // (self.finest // nside) ** 2

    @cached_property
    def centres(self) -> tuple[np.ndarray, np.ndarray]:
        """l and b of each sightline, in degrees."""
        return hp.pix2ang(self.nside, self.index, nest=True, lonlat=True)

    @property
    def areas(self) -> np.ndarray:
        """Each sightline's solid angle, in square degrees."""
        return hp.nside2pixarea(self.nside, degrees=True)

    def within(self, l: float, b: float, radius: float) -> np.ndarray:
        """Rows whose centres are within `radius` degrees of (l, b), and the one that holds that place."""
        all_l, all_b = self.centres
        strip = np.flatnonzero(np.abs(all_b - b) <= radius)  # a cheap first cut
        cosine = to_cartesian(np.array(l), np.array(b)) @ to_cartesian(all_l[strip], all_b[strip])
        near = strip[cosine >= np.cos(np.radians(radius))]
        holding = self.rows(np.array([l]), np.array([b]))
        rows = np.union1d(near, holding)
        return rows[rows >= 0]

    def circle(self, rows: np.ndarray) -> tuple[float, float, float]:
        """l, b and radius in degrees of a circle about the mean direction of `rows` that holds their centres."""
        directions = to_cartesian(*hp.pix2ang(self.nside[rows], self.index[rows], nest=True, lonlat=True))
        l, b, _ = to_spherical(*directions.sum(axis=1))
        cosines = to_cartesian(l, b) @ directions
        radius = np.degrees(np.arccos(np.clip(cosines.min(), -1, 1)))
        return float(l), float(b), float(radius)

    def fields(self) -> list[np.ndarray]:
        """The rows of each field, which is a connected part of the map, in order of falling area."""
        from scipy.sparse import coo_array, csgraph  # slow to import, and no query needs it

        nside = min(FIELD_NSIDE, int(self.nside.min()))
        pixels, pixel_of_row = np.unique(self.first_pixels(nside), return_inverse=True)
        around = hp.get_all_neighbours(nside, pixels, nest=True)  # (side, pixel)
        side, this = np.nonzero(np.isin(around, pixels))
        other = np.searchsorted(pixels, around[side, this])
        links = coo_array((np.ones(len(this)), (this, other)), shape=(len(pixels), len(pixels)))
        _, field_of_pixel = csgraph.connected_components(links, directed=False)

        field = field_of_pixel[pixel_of_row]
        ends = np.cumsum(np.bincount(field))
        groups = np.split(np.argsort(field, kind="stable"), ends[:-1])
        areas = np.bincount(field, self.areas)
        return [groups[i] for i in np.argsort(-areas, kind="stable")]


def merged(footprints: Sequence[Footprint]) -> Footprint:
    """The sky that any of the `footprints` covers. Of two pixels that overlap, the larger stays."""
    if len(footprints) == 1:
        return footprints[0]
    nside = np.concatenate([footprint.nside for footprint in footprints])
    index = np.concatenate([footprint.index for footprint in footprints])
    lengths = (nside.max() // nside) ** 2
    order = np.lexsort((nside, index * lengths))
    reached = np.maximum.accumulate(((index + 1) * lengths)[order])
    kept = order[np.diff(reached, prepend=0) > 0]
    return Footprint(nside[kept], index[kept])
