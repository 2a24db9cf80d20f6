"""Tiles of sky for matching: ranges of a fine nested HEALPix index, each with a margin."""

import healpy
import numpy as np
import pyarrow as pa

KEY = "_place"
_ORDER = 20
_FINEST_MARGIN = 11


def keys(ra: np.ndarray, dec: np.ndarray) -> np.ndarray:
    """The index by which sources are stored."""
    return healpy.ang2pix(2**_ORDER, ra, dec, nest=True, lonlat=True)


def fastest(sources: pa.Table | None) -> float:
    """The largest proper motion, in mas/yr; 0 if none is known."""
    if sources is None or "pmra" not in sources.column_names:
        return 0.0
    return float(np.nan_to_num(np.hypot(sources["pmra"].to_numpy(), sources["pmdec"].to_numpy())).max(initial=0))


def surroundings(places: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Ascending ranges [first, last] of keys that hold everything within `reach` arcseconds of these keys."""
    # No pixel is narrower than half its nominal size, so one ring of neighbours is margin enough.
    order = min(_FINEST_MARGIN, int(np.log2(healpy.nside2resol(1, arcmin=True) * 60 / 2 / reach)))
    shift = 2 * (_ORDER - order)
    pixels = np.unique(places >> shift)
    pixels = np.union1d(pixels, healpy.get_all_neighbours(2**order, pixels, nest=True))
    pixels = pixels[pixels >= 0]
    starts = np.r_[True, np.diff(pixels) > 1]
    return pixels[starts] << shift, ((pixels[np.roll(starts, -1)] + 1) << shift) - 1
