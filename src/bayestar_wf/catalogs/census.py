"""A look at which bands a merged table has, apart from reading its stars."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from bayestar_wf.catalogs import dialects
from bayestar_wf.catalogs.inputs import Chunk, File, Input
from bayestar_wf.errors import InputError
from bayestar_wf.model.bands import EXTINCTION, KNOWN_BANDS


def in_bands(table: Input, bands: Sequence[str]) -> Input:
    """The same table, to be read in `bands`. What the config says of the other known bands is set aside."""
    unused = {band + end for band in KNOWN_BANDS if band not in bands for end in ("", "_err")}
    return Input(
        replace(dialects.source(table.kind.name, bands), own_bands=table.kind.own_bands),
        table.files,
        {quantity: name for quantity, name in table.columns.items() if quantity not in unused},
        {quantity: unit for quantity, unit in table.units.items() if quantity not in unused},
    )


def has_ps1(table: Input) -> bool:
    """Whether the table can be read in the paper's bands, and some star has one of Pan-STARRS 1's."""
    paper = in_bands(table, list(EXTINCTION))
    ps1 = dialects.source("ps1").bands
    with only_looking():
        return any(_count(chunk, band) for chunk in _chunks_with(paper, ps1) for band in ps1)
    return False  # it cannot be read in those bands


def unused_bands(table: Input, used: Sequence[str]) -> Counter[str]:
    """How many rows have each known band that is not `used`."""
    others = [band for band in KNOWN_BANDS if band not in used]
    counts: Counter[str] = Counter()
    with only_looking():
        for chunk in _chunks_with(in_bands(table, [*used, *others]), others):
            counts.update({band: _count(chunk, band) for band in others})
    return +counts  # without the zeros


def _chunks_with(table: Input, bands: Sequence[str]) -> Iterator[Chunk]:
    """The chunks of those files that have a column for one of the `bands`."""
    for path in table.files:
        file = File(table, path, {})
        for rows, columns in table.read(path, file.found):
            if not any(band in columns for band in bands):
                break
            yield Chunk(table, file, columns, rows, 0)


def _count(chunk: Chunk, band: str) -> int:
    value, error = chunk.measurement(band)
    return int(np.isfinite(value + error).sum())


@contextmanager
def only_looking() -> Iterator[None]:
    """Keep quiet about faults. Those that matter are told when the stars are read."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with suppress(InputError):
            yield
    finally:
        logging.disable(before)
