"""The likelihood of a block of sightlines, and its gradient.

It is that of `sightlines.likelihood` (Green et al. 2019, Eq. 13 and 14), with two changes. The profile is continuous:
E_d = Σ_(e ≤ d) exp(α_e), and a surface is read between its cells' centres, at y = E/0.01 − 1/2. And the number of stars
in each bin is the Galaxy model's times a factor h_d, which is learned:

    ln L = Σ_stars ln(floor + Σ_d h_d p(d, y_d)) − n ln Z,    Z = outlier share + Σ_d h_d S(d, y_d).

Without the selection correction nothing says how many stars a sightline should have. Then its h is 1, and so is its Z.
"""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayestar_wf.joint.bundles import Bundles
from bayestar_wf.joint.cubics import PADDED, WIDTH, Nearby, Path, fetch, follow
from bayestar_wf.model.grid import N_E, N_MU
from bayestar_wf.runtime.jit import compiled, inline, kernel
from bayestar_wf.runtime.simd import LANES, LOG2_E, Vector, exp2, load, log2, splat, store, total, zeros
from bayestar_wf.selection.counts import Selection
from bayestar_wf.stars.knots import N_KNOTS, STEPS, TINY

_LN_2 = math.log(2)
_LEAST_Z = 1e-9  # a cubic through S can dip just below 0
_LEAST_JUMP = 1e-9  # mag; stands for none


class Evaluation(NamedTuple):
    """The likelihood at one state.

    Attributes:
        log_likelihood: ln L, up to a constant, (sightline,).
        by_alpha: Its derivative by each α, (sightline, bin).
        found: How many of the stars lie in each bin, given the profile, (sightline, bin).
        expected: How many should, n h_d S(d, y_d)/Z, (sightline, bin). It is `found` where there is no selection.
        log2_chances: log2 of each star's factor of L, in units of TINY, (bundle, lane).
    """

    log_likelihood: np.ndarray
    by_alpha: np.ndarray
    found: np.ndarray
    expected: np.ndarray
    log2_chances: np.ndarray

    @property
    def by_log_h(self) -> np.ndarray:
        """The derivative of the block's ln L by ln h, (bin,)."""
        return (self.found - self.expected).sum(axis=0)


class _Scratch(NamedTuple):
    """Working space for one sightline. Each has a row for each slab."""

    log2_h: np.ndarray  # 0 where there is no selection
    listed: np.ndarray  # h S, the terms of Z
    z_by_x: np.ndarray  # their derivatives by x
    terms: np.ndarray  # h p for a bundle of stars, (bin, lane)
    slopes: np.ndarray  # the derivatives of their codes by x
    found: np.ndarray  # `terms` over each star's sum, added up over the bundles
    by_x: np.ndarray  # the same, each times its slope

    @classmethod
    def empty(cls) -> "_Scratch":
        return cls(*zeros((3, PADDED)), *zeros((4, N_MU, LANES)))


class _Tables(NamedTuple):
    """What the kernel reads besides the stars."""

    listed: np.ndarray  # S, (sightline, bin, knot)
    outliers: np.ndarray  # their share of Z, or 0 where there is no selection, (sightline,)
    floor: float  # in units of TINY


class FitsTooBadly(Exception):
    """An evaluation was given up."""


class Likelihood:
    """The stars of a block. It keeps working space, so a thread needs its own `copy`.

    Args:
        bundles: The stars.
        selections: For each sightline, or None where the correction is off.
        outlier_fraction: The share of sources that are taken not to follow the dust.
    """

    def __init__(self, bundles: Bundles, selections: Sequence[Selection | None], outlier_fraction: float) -> None:
        self.bundles = bundles
        self.selected = np.array([selection is not None for selection in selections])
        none = Selection(np.zeros((N_MU, N_KNOTS)), 0)
        self._tables = _Tables(
            listed=np.array([(selection or none).listed for selection in selections], np.float32),
            outliers=np.array([(selection or none).outliers for selection in selections], float),
            floor=outlier_floor(outlier_fraction) / TINY,
        )
        self._work = self._room()

    def _room(self) -> tuple[Path, Nearby, _Scratch]:
        return Path.empty(), Nearby.empty(self.bundles), _Scratch.empty()

    def copy(self) -> "Likelihood":
        """The same stars, with working space of their own."""
        return self._twin(self.bundles, self._tables)

    def in_slabs(self, edges: np.ndarray) -> "Likelihood":
        """A cheaper likeness of this likelihood, good for profiles that are nearly level between these `edges`."""
        listed = np.add.reduceat(self._tables.listed, edges[:-1], axis=1)
        return self._twin(self.bundles.in_slabs(edges), self._tables._replace(listed=listed))

    def _twin(self, bundles: Bundles, tables: _Tables) -> "Likelihood":
        twin = copy.copy(self)
        twin.bundles = bundles
        twin._tables = tables
        twin._work = twin._room()
        return twin

    def __call__(self, alpha: np.ndarray, log_h: np.ndarray, least: np.ndarray | None = None) -> Evaluation:
        """Evaluate at the log jumps `alpha`, (sightline, bin), and the star counts `log_h`, (bin,), in float32.

        It raises `FitsTooBadly` as soon as ln L, summed up to a sightline, is below `least` there, (sightline,).
        """
        return self._evaluate(alpha, log_h, _NO_LEAST if least is None else least, _NO_SCORES)

    def chances(self, profiles: np.ndarray, h: np.ndarray | None) -> np.ndarray:
        """Each star's factor of L, as a probability, for a likelihood of one sightline.

        Args:
            profiles: E in mag, (profile, bin).
            h: The star counts, (bin,), or None for the Galaxy model's.

        Returns:
            The factors, (profile, star).
        """
        alphas = np.log(np.maximum(np.diff(profiles, prepend=0), _LEAST_JUMP), dtype=np.float32)
        log_h = np.zeros(N_MU, np.float32) if h is None else np.log(h, dtype=np.float32)
        bits = np.array([self(alpha[None], log_h).log2_chances.ravel() for alpha in alphas], float)
        return TINY * np.exp2(bits[:, : self.bundles.n_stars[0]])

    def curvature(self, alpha: np.ndarray, log_h: np.ndarray) -> np.ndarray:
        """How sharply the stars fix α: the outer product of each star's gradient, summed over a typical sightline.

        Only the exact likelihood can tell, and not one in slabs.

        Returns:
            The Gauss-Newton likeness of −∂² ln L/∂α², averaged over the sightlines, (bin, bin).
        """
        scores = zeros((N_MU, len(self.bundles.starts) * LANES))
        self._evaluate(alpha, log_h, _NO_LEAST, scores)
        return (scores @ scores.T).astype(float) / len(alpha)

    def _evaluate(self, alpha: np.ndarray, log_h: np.ndarray, least: np.ndarray, scores: np.ndarray) -> Evaluation:
        by_bin = np.empty((3, *alpha.shape), np.float32)
        chances = np.empty((len(self.bundles.starts), LANES), np.float32)
        out = Evaluation(np.empty(len(alpha)), by_bin[0], by_bin[1], by_bin[2], chances)
        if not _evaluate(self.bundles, self._tables, alpha, log_h, least, self._work, scores, out):
            raise FitsTooBadly
        return out


def outlier_floor(outlier_fraction: float) -> float:
    """What is added to each star's line integral. It is never below what stored surfaces resolve."""
    return max(outlier_fraction / N_E, N_MU * TINY)


_NO_LEAST = np.zeros(0)
_NO_SCORES = zeros((0, 0))


@kernel
def _evaluate(
    bundles: Bundles,
    tables: _Tables,
    alpha: np.ndarray,
    log_h: np.ndarray,
    least: np.ndarray,
    work: tuple[Path, Nearby, _Scratch],
    scores: np.ndarray,
    out: Evaluation,
) -> bool:
    """Fill `out`, unless ln L falls below `least`, and say whether it is whole.

    If `scores` has room, (bin, star), it gets each star's own gradient by α.
    """
    path, nearby, scratch = work
    edges = bundles.edges
    so_far = 0.0
    for i in range(len(alpha)):
        selected = tables.outliers[i] > 0
        n_stars = bundles.n_stars[i]
        for d in range(N_MU):
            path.jump[d] = alpha[i, d]
        if i == 0 or selected != (tables.outliers[i - 1] > 0):
            _set_counts(log_h, selected, edges, scratch)
        follow(path, edges)
        fetch(bundles, tables.listed, i, path, nearby)
        z = _sum_listed(nearby, i, tables.outliers[i], len(edges) - 1, path, scratch) if selected else 1.0

        log2_z = math.log2(z)
        bits = 0.0
        for bundle in range(bundles.first[i], bundles.first[i + 1]):
            near = max(bundles.spans[bundle, 0], 0)  # so that numba need not test for negative indices
            far = bundles.spans[bundle, 1]
            first_row = bundles.starts[bundle] // N_KNOTS
            sums = _line_integrals(nearby, first_row, near, far, tables.floor, path, scratch)
            present = load(bundles.lane_numbers, 0) < n_stars - LANES * (bundle - bundles.first[i])
            share = present / sums
            _add_gradients(scratch, near, far, share)
            if len(scores):
                _store_scores(path, scratch, near, far, share, scores, bundle * LANES)
            chances = (log2(sums) - log2_z) * present
            store(out.log2_chances, (bundle, 0), chances)
            bits += total(chances)
        out.log_likelihood[i] = bits * _LN_2

        # A jump reddens all that lies behind it, so its derivative gathers those by E from the far end inward.
        stars_per_z = np.float32(n_stars / z * selected)
        behind = np.float32(0)
        for slab in range(len(edges) - 2, -1, -1):
            at = np.uint64(slab)
            per_bin = np.float32(1) / np.float32(edges[at + np.uint64(1)] - edges[at])
            found = total(load(scratch.found, (at, 0))) * per_bin
            expected = scratch.listed[at] * stars_per_z * per_bin if selected else found
            by_x = total(load(scratch.by_x, (at, 0))) * np.float32(_LN_2 / STEPS) - stars_per_z * scratch.z_by_x[at]
            by_e = by_x * path.x_by_e[at] * per_bin
            for d in range(edges[at + np.uint64(1)] - 1, edges[at] - 1, -1):
                behind += by_e
                out.by_alpha[i, np.uint64(d)] = path.jump[np.uint64(d)] * behind
                out.found[i, np.uint64(d)] = found
                out.expected[i, np.uint64(d)] = expected
            store(scratch.found, (at, 0), 0)
            store(scratch.by_x, (at, 0), 0)

        so_far += out.log_likelihood[i]
        if len(least) and so_far < least[i]:
            return False
    return True


@compiled
def _set_counts(log_h: np.ndarray, selected: bool, edges: np.ndarray, scratch: _Scratch) -> None:
    """Set `scratch.log2_h` to its mean over each slab."""
    for slab in range(len(edges) - 1):
        summed = 0.0
        for d in range(edges[slab], edges[slab + 1]):
            summed += log_h[d]
        scratch.log2_h[slab] = LOG2_E * selected * summed / (edges[slab + 1] - edges[slab])


@compiled
def _sum_listed(nearby: Nearby, i: int, outliers: float, n_slabs: int, path: Path, scratch: _Scratch) -> float:
    """Z for sightline i. Its terms go to `scratch.listed`, and their derivatives to `scratch.z_by_x`."""
    for d in range(0, n_slabs, LANES):
        store(scratch.z_by_x, d, exp2(load(scratch.log2_h, d)))
    z = outliers
    for d in range(n_slabs):
        h = scratch.z_by_x[d]
        listed = np.float32(0)
        slope = np.float32(0)
        for k in range(WIDTH):
            listed += path.weights[d, k] * nearby.listed[i, d, k]
            slope += path.weights[d, WIDTH + k] * nearby.listed[i, d, k]
        scratch.listed[d] = h * listed
        scratch.z_by_x[d] = h * slope
        z += scratch.listed[d]
    return max(z, _LEAST_Z)


@inline
def _line_integrals(
    nearby: Nearby, first_row: int, near: int, far: int, floor: float, path: Path, scratch: _Scratch
) -> Vector:
    """Eq. 13 plus the floor, for the 16 stars whose codes begin at `first_row`. It fills `terms` and `slopes`."""
    for d in range(near, far):
        code = splat(0)
        slope = splat(0)
        for k in range(WIDTH):
            at_knot = load(nearby.codes, (first_row + d - near, k * LANES))
            code += path.weights[d, k] * at_knot
            slope += path.weights[d, WIDTH + k] * at_knot
        store(scratch.terms, (d, 0), code * (1 / STEPS) + scratch.log2_h[d])
        store(scratch.slopes, (d, 0), slope)
    sums = splat(floor)
    for d in range(near, far):  # in a loop of its own, as the CPU overlaps the turns only of a short one
        term = exp2(load(scratch.terms, (d, 0)))
        store(scratch.terms, (d, 0), term)
        sums += term
    return sums


@inline
def _add_gradients(scratch: _Scratch, near: int, far: int, share: Vector) -> None:
    """Add a bundle to `scratch.found` and `by_x`. `share` is 1 over each star's sum, or 0 in a lane with no star."""
    for d in range(near, far):
        term = load(scratch.terms, (d, 0))
        by_x = term * load(scratch.slopes, (d, 0))
        store(scratch.found, (d, 0), load(scratch.found, (d, 0)) + share * term)
        store(scratch.by_x, (d, 0), load(scratch.by_x, (d, 0)) + share * by_x)


@compiled
def _store_scores(
    path: Path, scratch: _Scratch, near: int, far: int, share: Vector, scores: np.ndarray, column: int
) -> None:
    """Each star's gradient by α, without the factor 1/Z."""
    behind = splat(0)
    for d in range(far - 1, -1, -1):
        if d >= near:
            by_x = load(scratch.terms, (d, 0)) * load(scratch.slopes, (d, 0))
            behind += by_x * share * (path.x_by_e[d] * (_LN_2 / STEPS))
        store(scores, (d, column), behind * path.jump[d])
