"""A block's stars, laid out for the joint likelihood.

A *bundle* is 16 stars of one sightline, at like distances, which a kernel treats as the lanes of a vector. It keeps
only the bins in which any of them could matter beside the outlier floor. That saves both time and memory.

A *slab* is a run of bins that count as one. Where there is next to no dust, a profile is level, so a star's terms there
can be added up beforehand. In the exact likelihood every slab is one bin.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bayestar_wf.model.grid import N_MU
from bayestar_wf.runtime.jit import inline, kernel
from bayestar_wf.runtime.simd import LANES, Vector, aligned, exp2, largest, load, log2, maximum, splat, store, zeros
from bayestar_wf.stars.knots import N_KNOTS, STEPS, TINY

NEGLIGIBLE_SHARE = 0.03
"""A bin is dropped from the ends of a bundle if no star of it reaches this share of the outlier floor there."""
WIDEST_SLAB = 3
"""In bins."""
GREATEST_RISE = 0.005
"""Of a profile within a slab, in mag: a tenth of the error of a typical star's reddening."""


class Bundles(NamedTuple):
    """The used stars of some sightlines.

    Attributes:
        codes: The surfaces, as in `stars.knots`, (row, lane). A bundle's rows run over its slabs, knot by knot.
        starts: Each bundle's first row, (bundle,).
        spans: Its first and past-the-last slab, (bundle, 2).
        first: Each sightline's first bundle, and then the number of bundles, (sightline + 1,).
        n_stars: Each sightline's number of stars, (sightline,).
        lane_numbers: 0 to 15, by which a kernel tells the lanes that hold no star.
        edges: Each slab's first bin, and then the number of bins, (slab + 1,).
    """

    codes: np.ndarray
    starts: np.ndarray
    spans: np.ndarray
    first: np.ndarray
    n_stars: np.ndarray
    lane_numbers: np.ndarray
    edges: np.ndarray

    @classmethod
    def of(cls, sightlines: Iterable[tuple[np.ndarray, int]], floor: float) -> "Bundles":
        """Gather sightlines, one at a time.

        Args:
            sightlines: For each, the codes from `knots.unpack`, (bundle, knot, bin, lane), and its number of stars.
            floor: The outlier floor, as a probability.
        """
        least_code = STEPS * np.log2(1 + NEGLIGIBLE_SHARE * floor / TINY)
        pieces = []
        spans = []
        first = [0]
        n_stars = []
        for codes, count in sightlines:
            for bundle, matters in zip(codes, (codes.max(axis=1) > least_code).any(axis=2), strict=True):
                near = matters.argmax()
                far = N_MU - matters[::-1].argmax() if matters.any() else near
                pieces.append(bundle[:, near:far].copy().reshape(-1, LANES))
                spans.append((near, far))
            first.append(len(spans))
            n_stars.append(count)

        starts = np.cumsum([0, *map(len, pieces)])
        joined = zeros((int(starts[-1]), LANES), np.uint16)
        for start in starts[-2::-1]:  # each piece is freed once it is copied, so that the stars are never held twice
            piece = pieces.pop()
            joined[start : start + len(piece)] = piece
        as_table = np.array(spans, np.int64).reshape(-1, 2)
        lane_numbers = aligned(np.arange(LANES))
        return cls(joined, starts[:-1], as_table, np.array(first), np.array(n_stars), lane_numbers, np.arange(N_MU + 1))

    def in_slabs(self, edges: np.ndarray) -> "Bundles":
        """The same stars, which must be in single bins, with their surfaces summed between these `edges`."""
        near = np.searchsorted(edges, self.spans[:, 0], side="right") - 1
        far = np.searchsorted(edges, self.spans[:, 1])
        starts = np.cumsum([0, *(N_KNOTS * (far - near))])
        codes = zeros((int(starts[-1]), LANES), np.uint16)
        merged = self._replace(codes=codes, starts=starts[:-1], spans=np.column_stack([near, far]), edges=edges)
        _sum_slabs(self, merged)
        return merged


def slab_edges(jumps: np.ndarray) -> np.ndarray:
    """Gather bins into slabs, from the near end, given about how much dust each has, in mag, (bin,)."""
    edges = [0]
    for d in range(1, len(jumps)):
        if d - edges[-1] == WIDEST_SLAB or jumps[edges[-1] + 1 : d + 1].sum() > GREATEST_RISE:
            edges.append(d)
    return np.array([*edges, len(jumps)])


@kernel
def _sum_slabs(bins: Bundles, slabs: Bundles) -> None:
    """Fill the codes of `slabs` from those of `bins`."""
    for bundle in range(len(bins.starts)):
        near = bins.spans[bundle, 0]
        far = bins.spans[bundle, 1]
        row = slabs.starts[bundle]
        for knot in range(N_KNOTS):
            first_row = bins.starts[bundle] + knot * (far - near) - near  # where bin 0 would be
            for slab in range(slabs.spans[bundle, 0], slabs.spans[bundle, 1]):
                first = max(slabs.edges[slab], near)
                end = min(slabs.edges[slab + 1], far)
                store(slabs.codes, (row, 0), _summed_codes(bins.codes, first_row + first, first_row + end))
                row += 1


@inline
def _summed_codes(codes: np.ndarray, first: int, end: int) -> Vector:
    """The codes of the sum of the probabilities in some rows."""
    greatest = splat(0)
    for row in range(first, end):
        greatest = maximum(greatest, load(codes, (row, 0)))
    if end - first == 1 or largest(greatest) == 0:
        return greatest
    sums = splat(1)
    for row in range(first, end):
        sums += exp2(load(codes, (row, 0)) * (1 / STEPS)) - 1
    return STEPS * log2(sums) + 0.5  # the half rounds it
