"""How a tile's file holds the bytes of its surfaces: as they are, or with each sightline's as one Zstandard frame.

Every pass reads them all. HDF5's own gzip would take three times as long over that, and in one thread at a time.
"""

from typing import Any

import numpy as np
import zstandard

from bayestar_wf.stages.row_files import Rows, slices

_PLAIN = "data"
_COMPRESSED = "frames"
_LEVEL = 1  # the next takes twice as long, and saves 5%


def surface_rows(data: np.ndarray, compress: bool) -> dict[str, Any]:
    """What `write_rows` needs to store one sightline's `Surfaces.data`. All of a tile must be stored alike."""
    if not compress:
        return {"n_bytes": [len(data)], _PLAIN: data}
    frame = np.frombuffer(zstandard.compress(data.data, _LEVEL), np.uint8)
    return {"n_bytes": [len(frame)], _COMPRESSED: frame}


class StoredSurfaces:
    """Call it with a sightline's row in the open file, for its `Surfaces.data`."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._bytes = slices(rows("n_bytes"))
        self._is_plain = _PLAIN in rows

    def __call__(self, i: int) -> np.ndarray:
        """The packed surfaces of sightline i, (byte,)."""
        if self._is_plain:
            return self._rows(_PLAIN, self._bytes[i])
        frame = self._rows(_COMPRESSED, self._bytes[i])
        return np.frombuffer(zstandard.decompress(frame.data), np.uint8)
