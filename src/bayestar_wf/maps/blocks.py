"""Read chosen rows of a map's profiles a block at a time, so that a map need not fit in memory."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from bayestar_wf.errors import InputError
from bayestar_wf.io.files import open_hdf5

BLOCK_BYTES = 2**25
"""About this much of /samples is in memory at a time."""
MOST_BLOCKS_IN_CHUNK = 8
"""A block grows up to this many times to hold a whole HDF5 chunk, so that no chunk is decompressed twice."""
WIDEST_GAP_BYTES = 2**17
"""Reading across this much that is not needed is quicker than starting a new read."""


class Edition(NamedTuple):
    """A file as it was when it was first opened. It is not held open, so any thread or process may read it."""

    path: Path
    modified: int
    """In ns."""

    @contextmanager
    def open(self) -> Iterator[h5py.File]:
        """Open it again, unless it has changed."""
        with open_hdf5(self.path) as file:
            if self.path.stat().st_mtime_ns != self.modified:
                raise InputError(f"{self.path} has changed since it was opened; open it again.")
            try:
                yield file
            except OSError:
                raise InputError(f"{self.path} is damaged; build or download it again.") from None


class Blocks:
    """The dataset `samples` of a map, which has a row for each sightline. The file is opened anew for each visit."""

    def __init__(self, edition: Edition, samples: h5py.Dataset) -> None:
        self._edition = edition
        self._name = samples.name
        self._n_rows = len(samples)
        self._row_shape = samples.shape[1:]
        self._row_bytes = np.dtype(np.float32).itemsize * math.prod(self._row_shape)
        self._chunk_rows = samples.chunks[0] if samples.chunks else 1

    def _block_size(self) -> int:
        """How many consecutive rows make a block: whole chunks, unless one chunk is far too large."""
        size = max(BLOCK_BYTES // self._row_bytes, 1)
        if self._chunk_rows <= MOST_BLOCKS_IN_CHUNK * size:
            size = max(size // self._chunk_rows, 1) * self._chunk_rows
        return min(size, self._n_rows)

    def visit(self, rows: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Visit once each block of the file that holds any of `rows`.

        Yields:
            Indices into `rows`, their rows within the block, and the block, (row, sample, bin). Only those rows of it
            are sure to have been read, and the next block overwrites it.
        """
        size = self._block_size()
        block = np.empty((size, *self._row_shape), np.float32)
        inside = np.flatnonzero(rows >= 0)
        narrow_type = np.min_scalar_type(self._n_rows // size)  # NumPy sorts small integers in linear time
        block_numbers = (rows[inside] // size).astype(narrow_type)
        by_block = inside[np.argsort(block_numbers, kind="stable")]
        block_ends = np.cumsum(np.bincount(block_numbers))
        with self._edition.open() as file:
            samples = file[self._name]
            for number, places in enumerate(np.split(by_block, block_ends[:-1])):
                if not len(places):
                    continue
                first_row = number * size
                block_rows = rows[places] - first_row
                self._read(samples, first_row, block_rows, block)
                yield places, block_rows, block

    def _read(self, samples: h5py.Dataset, first_row: int, block_rows: np.ndarray, block: np.ndarray) -> None:
        """Fill `block_rows` of the block that starts at `first_row`, with one read for each run of nearby rows."""
        widest_gap = max(self._chunk_rows, WIDEST_GAP_BYTES // self._row_bytes)
        needed = np.flatnonzero(np.bincount(block_rows))
        after_gaps = np.flatnonzero(np.diff(needed) > widest_gap) + 1
        for run in np.split(needed, after_gaps):
            start = run[0]
            stop = run[-1] + 1
            samples.read_direct(block, np.s_[first_row + start : first_row + stop], np.s_[start:stop])
