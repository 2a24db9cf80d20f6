"""Sightlines on the sky: adaptive pixels, their neighbours, and the tiles that group them into jobs.

A sightline is a nested Galactic HEALPix pixel, named by its key (see `keys`).
"""

from collections.abc import Iterator

import hpgeom
import numpy as np
from scipy.spatial import KDTree

from bayestar_wf.keys import join_key, pixel_scale, split_key

FINEST = 1024
SPLIT_ABOVE = {64: 40, 128: 40, 256: 40, 512: 600}
"""A pixel with more stars than this is split in four (Green et al. 2019, table 5)."""
FARTHEST = 8
"""A sightline more than this many pixel scales away, of the larger pixel, is no neighbour."""
_TIES = 12  # further candidates, so that all that tie for the last place are seen


def pixelize(l: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The key of each star's sightline. The stars must include all those of their nside-64 pixels."""
    finest = hpgeom.angle_to_pixel(FINEST, l, b)
    keys = join_key(FINEST, finest)
    for nside, most in reversed(SPLIT_ABOVE.items()):
        index = finest // (FINEST // nside) ** 2
        _, pixel, counts = np.unique(index, return_inverse=True, return_counts=True)
        keys = np.where(counts[pixel] <= most, join_key(nside, index), keys)
    return keys


def directions(keys: np.ndarray) -> np.ndarray:
    """Unit vectors to the pixels' centres, indexed [pixel, xyz]."""
    return np.column_stack(hpgeom.pixel_to_vector(*split_key(keys)))


def first_subpixel(keys: np.ndarray) -> np.ndarray:
    """The lowest nside-1024 index within each pixel. In this order, any coarser pixel's sightlines are consecutive."""
    nside, index = split_key(keys)
    return index * (FINEST // nside) ** 2


class Neighbourhood:
    """Finds sightlines' neighbours among the sightlines `keys`."""

    def __init__(self, keys: np.ndarray) -> None:
        self.keys, self.directions = keys, directions(keys)
        self._scales = pixel_scale(split_key(keys)[0])
        self._tree = KDTree(self.directions, balanced_tree=False)

    def nearest(self, rows: np.ndarray, count: int) -> np.ndarray:
        """Rows of the `count` nearest to each of `rows`, nearest first, ties going to the lower key; −1 for none."""
        wanted = min(1 + count + _TIES, len(self.keys))
        chords, found = self._tree.query(self.directions[rows], np.arange(1, wanted + 1))
        order = np.lexsort((self.keys[found], chords.round(11)))[:, 1 : 1 + count]
        chords, found = np.take_along_axis(chords, order, 1), np.take_along_axis(found, order, 1)
        limit = FARTHEST * np.maximum(self._scales[rows, None], self._scales[found])
        found[2 * np.arcsin(np.minimum(chords / 2, 1)) > limit] = -1
        return np.pad(found, ((0, 0), (0, count - found.shape[1])), constant_values=-1)


def split_into_tiles(keys: np.ndarray, costs: np.ndarray, nside: int, most: float) -> Iterator[tuple[str, slice]]:
    """Name each tile and its sightlines, splitting those that cost more than `most`.

    `keys` are in order of `first_subpixel`, which also decides the tile of a sightline that is larger than one.
    """
    subpixels, running = first_subpixel(keys), np.append(0, np.cumsum(costs))

    def split(start: int, stop: int, nside: int) -> Iterator[tuple[str, slice]]:
        tiles, starts = np.unique(subpixels[start:stop] // (FINEST // nside) ** 2, return_index=True)
        for tile, first, end in zip(tiles, start + starts, [*(start + starts[1:]), stop], strict=True):
            if running[end] - running[first] > most and end - first > 1:
                yield from split(first, end, 2 * nside)
            else:
                yield f"{nside}-{tile}", slice(first, end)

    return split(0, len(keys), nside)
