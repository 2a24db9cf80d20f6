"""Tables over reddening cells, laid out so that a window of cells can overhang either end of the grid.

Cell y is at column WINDOW + y of a table "with margins", and so is jump k at WINDOW + k.
"""

import numpy as np

from bayestar_wf.runtime.simd import LANES, padded, zeros

WINDOW = 2 * LANES
"""The cells among which `forward_backward` lets a bin's reddening move in one step: two vectors' worth."""
NEVER = -1e30
"""The logarithm of an impossibility. It is finite, so that multiplying it by 0 gives 0 and not NaN."""


def with_margins(table: np.ndarray, fill: float = 0.0) -> np.ndarray:
    """Pad a table with one window before its first cell and two after its last.

    Args:
        table: Values, (..., cell).
        fill: The value in the margins.

    Returns:
        A float32 copy, (..., column), aligned for loading vectors.
    """
    end = WINDOW + table.shape[-1]
    wide = zeros((*table.shape[:-1], padded(end + 2 * WINDOW)))
    wide[..., :WINDOW] = fill
    wide[..., WINDOW:end] = table
    wide[..., end:] = fill
    return wide
