"""Where a continuous profile runs among the knots of `stars.knots`, and how a surface is read there.

In each bin, that is by the cubic in x = log2(y + 5) through the four knots around the profile. A step of a chain seldom
moves a profile past a knot. So the values at those four are kept side by side, where they stay in the CPU's cache, and
are fetched again only in the bins that have *moved*. Here a bin may stand for a slab; see `bundles`.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from bayestar_wf.joint.bundles import Bundles
from bayestar_wf.model.grid import E_STEP, N_E, N_MU
from bayestar_wf.runtime.jit import compiled
from bayestar_wf.runtime.simd import LANES, LOG2_E, aligned, exp2, load, log2, minimum, padded, store, zeros
from bayestar_wf.stars.knots import KNOTS, LOG_OFFSET, N_KNOTS, STENCIL

GREATEST_ALPHA = 3.0
"""A jump is taken as at most e³ = 20 mag, which is off the grid, so that a wild proposal cannot overflow."""
WIDTH = 4
"""A cubic has this many coefficients, and is fixed by as many knots."""
PADDED = padded(N_MU)
"""The bins, in whole vectors."""

_TOP = N_E - 1.001  # the highest y at which a surface is read; above it, it is taken as constant
_FIRST_KNOT = STENCIL.first  # of each cell's cubic
_KNOT_X = np.log2(KNOTS + LOG_OFFSET).astype(np.float32)


def _weight_polynomials() -> np.ndarray:
    """The Lagrange cubics of `knots.Stencil`, as polynomials in t: x = log2(y + 5), less x of the second knot.

    Returns:
        Coefficients, highest power first, (first knot, power, lane). Lanes 0 to 3 give the four knots' weights, and
        lanes 4 to 7 their derivatives.
    """
    x = np.log2(KNOTS + LOG_OFFSET)
    table = np.zeros((N_KNOTS - WIDTH + 1, WIDTH, 2 * WIDTH))
    for first in range(len(table)):
        t = x[first : first + WIDTH] - x[first + 1]
        weights = np.linalg.inv(polynomial.polyvander(t, WIDTH - 1))  # (power, knot)
        table[first, :, :WIDTH] = weights
        table[first, :-1, WIDTH:] = polynomial.polyder(weights)
    return aligned(table[:, ::-1])


_POLYNOMIALS = _weight_polynomials()


class Path(NamedTuple):
    """One sightline's profile. Each has a row for each bin.

    Attributes:
        jump: exp(α), in mag. This alone is always by single bins.
        y: The profile, in cells.
        x: log2(y + LOG_OFFSET).
        x_by_e: dx/dE.
        knot: The first of the cubic's four.
        weights: Those knots' weights, and then the weights' derivatives by x, (bin, lane).
        moved: Room for a list of bins.
    """

    jump: np.ndarray
    y: np.ndarray
    x: np.ndarray
    x_by_e: np.ndarray
    knot: np.ndarray
    weights: np.ndarray
    moved: np.ndarray

    @classmethod
    def empty(cls) -> "Path":
        """Room for a profile."""
        by_bin = {name: zeros(PADDED) for name in ("jump", "y", "x", "x_by_e")}
        indices = {name: np.zeros(N_MU, np.uint8) for name in ("knot", "moved")}
        return cls(weights=zeros((N_MU, LANES)), **by_bin, **indices)


class Nearby(NamedTuple):
    """The values at the four knots around each profile of a block.

    Attributes:
        knot: The first of the four, (sightline, bin).
        codes: The stars' codes, in the order in which they are read, (bin of each bundle in turn, knot × lane).
        listed: S, (sightline, bin, knot).
    """

    knot: np.ndarray
    codes: np.ndarray
    listed: np.ndarray

    @classmethod
    def empty(cls, bundles: Bundles) -> "Nearby":
        """Room for a block, in which every bin counts as moved."""
        voxels = (len(bundles.n_stars), N_MU)
        codes = zeros((len(bundles.codes) // N_KNOTS, WIDTH * LANES), np.uint16)
        return cls(np.full(voxels, N_KNOTS, np.uint8), codes, zeros((*voxels, WIDTH)))


@compiled
def follow(path: Path, edges: np.ndarray) -> None:
    """From α, which `path.jump` holds, find where the profile lies among the knots, on average over each slab."""
    n_slabs = len(edges) - 1
    for d in range(0, PADDED, LANES):
        store(path.jump, d, exp2(minimum(load(path.jump, d), GREATEST_ALPHA) * LOG2_E))
    e = np.float32(0)
    for slab in range(n_slabs):
        summed = np.float32(0)
        for d in range(edges[slab], edges[slab + 1]):
            e += path.jump[np.uint64(d)]
            summed += e
        path.y[slab] = summed / np.float32(edges[slab + 1] - edges[slab])
    for d in range(0, n_slabs, LANES):
        y = minimum(load(path.y, d) * (1 / E_STEP) - 0.5, _TOP)  # a NaN becomes the top too
        store(path.y, d, y)
        store(path.x, d, log2(y + LOG_OFFSET))
        store(path.x_by_e, d, (y < _TOP) * (LOG2_E / E_STEP) / (y + LOG_OFFSET))
    for d in range(n_slabs):
        knot = np.uint64(_FIRST_KNOT[np.uint64(np.int32(path.y[d]))])  # y is above −1, and is cut toward 0
        t = path.x[d] - _KNOT_X[knot + np.uint64(1)]
        weights = load(_POLYNOMIALS, (knot, 0, 0))
        for power in range(1, WIDTH):
            weights = weights * t + load(_POLYNOMIALS, (knot, power, 0))
        path.knot[d] = knot
        store(path.weights, (d, 0), weights)


@compiled
def fetch(bundles: Bundles, listed: np.ndarray, i: int, path: Path, nearby: Nearby) -> None:
    """Bring `nearby` up to date with the `path` of sightline i. `listed` is S, (sightline, bin, knot)."""
    n_moved = 0
    for d in range(len(bundles.edges) - 1):  # with no branch, which the CPU could not foresee
        path.moved[np.uint64(n_moved)] = d
        n_moved += path.knot[d] != nearby.knot[i, d]
        nearby.knot[i, d] = path.knot[d]
    for moved in range(n_moved):
        d = path.moved[moved]
        for k in range(WIDTH):
            nearby.listed[i, d, k] = listed[i, d, np.uint64(path.knot[d]) + np.uint64(k)]

    for bundle in range(bundles.first[i], bundles.first[i + 1]):
        near = bundles.spans[bundle, 0]
        n_bins = bundles.spans[bundle, 1] - near
        start = bundles.starts[bundle]
        first_row = start // N_KNOTS
        for moved in range(n_moved):
            d = path.moved[moved]
            offset = d - near
            if 0 <= offset < n_bins:
                source = start + path.knot[d] * n_bins + offset
                for k in range(WIDTH):
                    store(nearby.codes, (first_row + offset, k * LANES), load(bundles.codes, (source + k * n_bins, 0)))
