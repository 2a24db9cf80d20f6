"""Fetch a survey's sources in a region, in pieces that its archive will answer whole."""

from collections.abc import Iterable, Iterator

import healpy
import numpy as np
import pyarrow as pa

from bayestar_wf.catalogs.tap import Archive
from bayestar_wf.errors import InputError
from bayestar_wf.sky import sphere
from bayestar_wf.sky.region import Box, Cone

_LARGEST_RADIUS = 1.0
"""No wider cone is asked for, in degrees."""
_FINEST_NSIDE = 2**15


def sources_within(region: Cone | Box, archive: Archive, margin: float) -> Iterator[pa.Table]:
    """Fetch a region as one cone if the archive will answer that, and otherwise in ever smaller HEALPix pixels.

    Args:
        region: The part of the sky wanted.
        archive: The service to ask.
        margin: How many degrees around the region are wanted too.

    Yields:
        Tables with the archive's own columns, some perhaps empty, that together hold each source once.
    """
    for piece in _pieces(archive, region, margin):
        yield piece.filter(region.holds(*_positions(piece), margin))


def _positions(sources: pa.Table) -> tuple[np.ndarray, np.ndarray]:
    """RA and Dec in degrees, which every `Listing` has as its second and third columns."""
    return sources[1].to_numpy().astype(float), sources[2].to_numpy().astype(float)


def _pieces(archive: Archive, region: Cone | Box, margin: float) -> Iterator[pa.Table]:
    """Tables that together hold each source near the region once."""
    bounds = region.bounds()
    whole = Cone(bounds.ra, bounds.dec, bounds.radius + margin)
    if whole.radius <= _LARGEST_RADIUS and (table := archive.sources(whole)) is not None:
        yield table
        return

    # A pixel nearly as wide as the whole region would be refused in its turn.
    largest_radius = min(_LARGEST_RADIUS, 0.75 * whole.radius)

    def within(nside: int, pixels: Iterable[int]) -> Iterator[pa.Table]:
        if nside > _FINEST_NSIDE:
            raise InputError(f"{archive.url} cuts short even the smallest answers; run again later to resume.")
        for pixel in pixels:
            cone = _around(nside, pixel)
            if not region.holds(np.array(cone.ra), np.array(cone.dec), cone.radius + margin):
                continue
            table = archive.sources(cone) if cone.radius <= largest_radius else None
            if table is None:
                yield from within(2 * nside, range(4 * pixel, 4 * pixel + 4))
            else:
                pixel_of = healpy.ang2pix(nside, *_positions(table), nest=True, lonlat=True)
                yield table.filter(pixel_of == pixel)

    yield from within(1, range(12))


def _around(nside: int, pixel: int) -> Cone:
    """A cone that covers an equatorial HEALPix pixel."""
    ra, dec = healpy.pix2ang(nside, pixel, nest=True, lonlat=True)
    outline = healpy.boundaries(nside, pixel, step=4, nest=True).T
    farthest = sphere.separation(outline, sphere.vectors(ra, dec)).max()
    return Cone(float(ra), float(dec), 1.01 * float(farthest))  # the edge may bulge between the points of the outline
