"""The reddening of a star whose distance is uncertain.

Its distance is Gaussian, cut off at the Sun, and any of the map's samples may be the true one. So the chance that its
reddening is at most E is

    F(E) = Σ_slices P(slice) × (the share of samples that are at most E in that slice).
"""

import math

import numpy as np

from bayestar_wf.maps.mapfile import MapFile
from bayestar_wf.maps.percentiles import PERCENTS
from bayestar_wf.runtime.jit import compiled, kernel

REACH = 4.0
"""The Gaussian is followed for this many standard deviations to each side."""

_HALVINGS = 20  # of the range in which a percentile is sought


def percentiles_about(dust: MapFile, rows: np.ndarray, s: np.ndarray, s_error: np.ndarray) -> np.ndarray:
    """The `PERCENTS` of the reddening out to uncertain distances.

    Args:
        dust: The map.
        rows: Each place's sightline, (place,).
        s: Its distance in pc, (place,).
        s_error: The standard deviation of that, in pc and above 0, (place,).

    Returns:
        E in mag, (percent, place). It is NaN where the row is `OUTSIDE`.
    """
    bounds = dust.bins.slices()
    bins, weights = dust.bins.reading((bounds[:-1] + bounds[1:]) / 2)
    bounds[-1] = np.inf
    first = np.searchsorted(bounds[1:], s - REACH * s_error, side="right")
    last = np.searchsorted(bounds[1:], s + REACH * s_error)
    reach = np.column_stack([first, last + 1])
    gaussians = np.column_stack([s, s_error]).astype(float)

    shares = np.array(PERCENTS) / 100
    values = np.empty((len(bounds), dust.n_samples), np.float32)
    chances = np.empty(len(bounds))
    result = np.full((len(rows), len(PERCENTS)), np.nan)
    for places, block_rows, block in dust.visit(rows):
        _mix(block, block_rows, places, gaussians, reach, bounds, bins, weights, shares, values, chances, result)
    return result.T


@kernel
def _mix(
    block: np.ndarray,
    block_rows: np.ndarray,
    places: np.ndarray,
    gaussians: np.ndarray,
    reach: np.ndarray,
    bounds: np.ndarray,
    bins: np.ndarray,
    weights: np.ndarray,
    shares: np.ndarray,
    values: np.ndarray,
    chances: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill the rows `places` of `out`. `values`, (slice, sample), and `chances`, (slice,), are scratch space."""
    for i, place in enumerate(places):
        s = gaussians[place, 0]
        scale = math.sqrt(2) * gaussians[place, 1]
        first = reach[place, 0]
        n_slices = reach[place, 1] - first
        for j in range(n_slices):
            at = first + j
            chances[j] = math.erf((bounds[at + 1] - s) / scale) - math.erf((bounds[at] - s) / scale)
            for k in range(values.shape[1]):
                e = 0.0
                for side in range(len(bins)):
                    e += weights[side, at] * block[block_rows[i], k, bins[side, at]]
                values[j, k] = e
        for n, share in enumerate(shares):
            out[place, n] = _quantile(values, chances, n_slices, share)


@compiled
def _quantile(values: np.ndarray, chances: np.ndarray, n_slices: int, share: float) -> float:
    """The least E for which F(E) reaches `share`, by bisection. The `chances` need not sum to 1."""
    n_samples = values.shape[1]
    low = np.inf
    high = -np.inf
    wanted = 0.0
    for j in range(n_slices):
        wanted += share * chances[j] * n_samples
        for k in range(n_samples):
            low = min(low, values[j, k])
            high = max(high, values[j, k])
    for _ in range(_HALVINGS):
        middle = np.float32((low + high) / 2)
        reached = 0.0
        for j in range(n_slices):
            count = np.int32(0)
            for k in range(n_samples):
                count = np.int32(count + (values[j, k] <= middle))
            reached += chances[j] * count
        if reached >= wanted:
            high = float(middle)
        else:
            low = float(middle)
    return high
