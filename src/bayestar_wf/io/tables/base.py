"""What the readers of all formats share."""

import logging
from pathlib import Path

import numpy as np
import pyarrow as pa

from bayestar_wf.io.tables.opening import CP1252

logger = logging.getLogger(__name__)

CHUNK_ROWS = 125_000
CHUNK_BYTES = 2**24


def unit_of(field: pa.Field) -> str:
    """The unit that the file states for a column, or a blank."""
    return (field.metadata or {}).get(b"unit", b"").decode()


def heading_of(field: pa.Field) -> str:
    """The column's name as the file spells it, with any unit that the file states for it."""
    return (field.metadata or {}).get(b"heading", field.name.encode()).decode()


def warn_of_overflow(path: Path) -> None:
    """Pass on an archive's note that it cut a table short."""
    logger.warning("%s stops at the archive's row limit, so stars are missing; download it in pieces.", path)


def from_numpy(values: np.ndarray, missing: np.ndarray | None = None) -> pa.Array:
    """An array of any byte order, masked or not. A column of vectors becomes one of lists."""
    if missing is None and np.ma.is_masked(values):
        missing = np.ma.getmaskarray(values)
    plain = np.asarray(values)
    if plain.dtype.kind == "S":
        plain = np.char.decode(plain, "utf-8", CP1252)
    if plain.ndim > 1 or plain.dtype.kind == "O":
        return pa.array([np.asanyarray(value).tolist() for value in plain], mask=missing if plain.ndim == 1 else None)
    return pa.array(plain.astype(plain.dtype.newbyteorder("=")), mask=missing)
