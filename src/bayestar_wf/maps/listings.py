"""A map's tables, which have a row for each sightline. A large one is read only as far as it is needed."""

from collections.abc import Sequence
from functools import cached_property

import h5py
import numpy as np

from bayestar_wf.maps.blocks import Edition

SLAB_ROWS = 2**17
"""So many rows are read at a time. A table that has no more is simply kept."""
FEW_ROWS = 256
"""Up to this many rows are picked from the file. For more, whole columns are read and kept."""


class Listing:
    """The `table` of a map, such as `/pixel_info`."""

    def __init__(self, edition: Edition, table: h5py.Dataset) -> None:
        self._edition = edition
        self._name = table.name
        self._n_rows = len(table)
        self._types = table.dtype
        self._kept: dict[str, np.ndarray] = {}

    @cached_property
    def whole(self) -> np.ndarray:
        """All of it, (row,)."""
        with self._edition.open() as file:
            return file[self._name][:]

    def columns(self, names: Sequence[str], dtype: type | None = None) -> list[np.ndarray]:
        """Whole columns, each (row,), as that `dtype` or as they are stored."""
        columns = [np.empty(self._n_rows, dtype or self._types[name]) for name in names]
        with self._edition.open() as file:
            for start in range(0, self._n_rows, SLAB_ROWS):
                rows = slice(start, start + SLAB_ROWS)
                slab = file[self._name][rows]
                for name, column in zip(names, columns, strict=True):
                    column[rows] = slab[name]
        return columns

    def take(self, names: Sequence[str], rows: np.ndarray) -> list[np.ndarray]:
        """Some `rows` of those columns, each (place,). A negative row gives any."""
        if unread := [name for name in names if name not in self._kept]:
            if 0 < rows.size <= FEW_ROWS and self._n_rows > SLAB_ROWS:
                distinct, which = np.unique(rows.clip(0), return_inverse=True)
                with self._edition.open() as file:
                    picked = file[self._name][distinct]
                return [picked[name][which] for name in names]
            self._kept.update(zip(unread, self.columns(unread), strict=True))
        return [self._kept[name].take(rows) for name in names]
