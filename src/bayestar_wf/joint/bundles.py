"""A block's stars, laid out for the joint likelihood.

A *bundle* is 16 stars of one sightline, at like distances, which a kernel treats as the lanes of a vector. It keeps
only the bins in which any of them could matter beside the outlier floor. That saves both time and memory.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bayestar_wf.model.grid import N_MU
from bayestar_wf.runtime.simd import LANES, aligned, zeros
from bayestar_wf.stars.knots import STEPS, TINY

NEGLIGIBLE_SHARE = 0.03
"""A bin is dropped from the ends of a bundle if no star of it reaches this share of the outlier floor there."""


class Bundles(NamedTuple):
    """The used stars of some sightlines.

    Attributes:
        codes: The surfaces, as in `stars.knots`, (row, lane). A bundle's rows run over its bins, for each knot in turn.
        starts: Each bundle's first row, (bundle,).
        spans: Its first and past-the-last bin, (bundle, 2).
        first: Each sightline's first bundle, and then the number of bundles, (sightline + 1,).
        n_stars: Each sightline's number of stars, (sightline,).
        lane_numbers: 0 to 15, by which a kernel tells the lanes that hold no star.
    """

    codes: np.ndarray
    starts: np.ndarray
    spans: np.ndarray
    first: np.ndarray
    n_stars: np.ndarray
    lane_numbers: np.ndarray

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
            for bundle, matters in zip(codes, codes.max(axis=1).max(axis=2) > least_code, strict=True):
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
        return cls(joined, starts[:-1], as_table, np.array(first), np.array(n_stars), aligned(np.arange(LANES)))
