"""Take values from one block of a map's samples, (row, sample, bin), as `Blocks.visit` yields it."""

from collections.abc import Sequence

import numpy as np

from bayestar_wf.maps.bins import Bins
from bayestar_wf.maps.percentiles import percentiles


def needed_rows(block: np.ndarray, block_rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct `block_rows` of a block, (row, sample, bin); and the index of each place's among them, (place,)."""
    is_needed = np.bincount(block_rows) > 0
    span = block[: len(is_needed)]
    needed = span if is_needed.all() else span[is_needed]  # the first is no copy
    return needed, (np.cumsum(is_needed) - 1).take(block_rows)


def read_at(block: np.ndarray, block_rows: np.ndarray, bins: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Read a block, (row, sample, bin), at some places, as `Bins.reading` says. The result is (place, sample)."""
    sides = block[block_rows, :, bins]  # (side, place, sample)
    return (sides * weights[..., None]).sum(axis=0)


def voxel_percentiles(block: np.ndarray, voxels: np.ndarray, percents: Sequence[float]) -> np.ndarray:
    """Percentiles at `voxels` of a block, as (..., percent). A voxel that many places share is sorted once.

    Args:
        block: E, (row, sample, bin).
        voxels: Flat indices into (row, bin), of any shape.
        percents: Which percentiles.
    """
    n_rows, n_samples, n_bins = block.shape
    wanted = np.zeros(n_rows * n_bins, bool)
    wanted[voxels] = True
    distinct = np.flatnonzero(wanted)
    # In the flat block, each earlier row also has its other samples, and a voxel's samples lie n_bins apart.
    first_sample = distinct + distinct // n_bins * (n_bins * (n_samples - 1))
    samples = block.take(first_sample[:, None] + n_bins * np.arange(n_samples))
    levels = percentiles(samples, percents).T
    rank_among_distinct = np.empty(len(wanted), np.int32)
    rank_among_distinct[distinct] = np.arange(len(distinct))
    return levels.take(rank_among_distinct.take(voxels), axis=0)


def percentiles_in_block(
    block: np.ndarray, block_rows: np.ndarray, bins: Bins, s: np.ndarray, percents: Sequence[float]
) -> np.ndarray:
    """Take percentiles over the samples of the reddening out to some places.

    Args:
        block: E in mag, (row, sample, bin).
        block_rows: Each place's row in it, (place,).
        bins: The map's bins.
        s: Each place's distance in pc, (place,).
        percents: Which percentiles.

    Returns:
        E in mag, (percent, place).
    """
    if bins.interpolated:
        return percentiles(read_at(block, block_rows, *bins.reading(s)), percents)
    d, weight = bins.bin_at(s)
    return voxel_percentiles(block, block_rows * len(bins) + d, percents).T * weight
