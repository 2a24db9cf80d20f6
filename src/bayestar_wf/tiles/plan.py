"""The list of tiles, as the workflow reads it to lay out its jobs."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from bayestar_wf.files import PathLike, read_json
from bayestar_wf.tiles.store import read_rows

Plan = dict[str, dict[str, Any]]
"""For each tile: its `stars`, `sightlines`, `most_stars` in one sightline, and the tiles that it `needs`."""


def read_plan(folder: PathLike) -> Plan:
    """The plan in a folder of tiles, read once for each time that it is written."""
    path = Path(folder, "plan.json")
    return _read(path.absolute(), path.stat().st_mtime_ns)


@lru_cache(maxsize=1)
def _read(path: Path, _written: int) -> Plan:
    return read_json(path)["tiles"]


def nearest_sightline(folder: PathLike, position: Sequence[float] | None) -> tuple[str, int]:
    """The tile and key of the sightline nearest to `position`, (l, b) in degrees, or else to the field's centre."""
    keys, directions, tiles = read_rows(Path(folder, "sightlines.h5"), "key", "direction", "tile")
    toward = directions.mean(axis=0)
    if position is not None:
        l, b = np.radians(position)
        toward = np.array([np.cos(l) * np.cos(b), np.sin(l) * np.cos(b), np.sin(b)])
    row = np.argmax(directions @ toward)
    return list(read_plan(folder))[tiles[row]], int(keys[row])
