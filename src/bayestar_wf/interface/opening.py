"""Open the maps that a user names, and those that arrive in a pickle."""

import os
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from bayestar_wf.errors import InputError
from bayestar_wf.io.files import PathLike
from bayestar_wf.io.memory import is_path
from bayestar_wf.maps.blocks import Edition
from bayestar_wf.maps.mapfile import MapFile

FINAL_MAP = "results/maps/map.h5"
_MAPS_HELD = 4


def each_source(given: Any, kind: type) -> Iterator[Any]:
    """The paths, and the maps of that `kind`, in `given`: one of them, or a list."""
    if is_path(given) or isinstance(given, kind):
        yield given
    elif isinstance(given, Iterable) and not isinstance(given, bytes | set | dict):
        for one in given:
            yield from each_source(one, kind)
    else:
        raise InputError(
            f"A map cannot be opened from a {type(given).__name__}; give a file's path, or a list of them."
        )


def open_map(path: PathLike) -> MapFile:
    """The map in a file, or the final one of the run in a directory."""
    final = Path(path).expanduser() / FINAL_MAP
    return MapFile(final if os.path.isfile(final) else path)  # noqa: PTH113 (Path's raises in a closed folder)


@lru_cache(_MAPS_HELD)
def reopen(edition: Edition) -> MapFile:
    """A map that was pickled. A worker that is sent it with each task reads its pixels only once."""
    with edition.open():
        return MapFile(edition.path)
