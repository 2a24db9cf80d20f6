"""What both adapters ask of a map."""

from collections.abc import Iterator, Sequence

from bayestar_wf.interface.dustmap import DustMap
from bayestar_wf.io.files import PathLike

Source = DustMap | PathLike | Sequence[DustMap | PathLike]
"""What `DustMap` opens."""

MOST_VALUES = 4_000_000
"""How many samples are read at a time, which bounds the memory of a query that reduces them."""


def batches(n_places: int, values_per_place: int) -> Iterator[slice]:
    """Cut the places into runs of at most `MOST_VALUES`. There is always one, even if it is empty."""
    step = max(MOST_VALUES // values_per_place, 1)
    return (slice(first, first + step) for first in range(0, max(n_places, 1), step))
