"""What the subcommands that read a map share: their options, and CSV on standard output."""

import argparse
import io
import math
import os
import sys
from collections.abc import Callable, Iterable
from typing import Any

import astropy.units as u
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from astropy.table import Table

from bayestar_wf.interface.dustmap import DustMap
from bayestar_wf.io import values
from bayestar_wf.io.places import Places
from bayestar_wf.io.tables.base import heading_of
from bayestar_wf.io.tables.headings import headings_beside
from bayestar_wf.maps.gaia_law import SOLAR_COLOR

MAP_HELP = "a map in the Bayestar layout, such as results/maps/map.h5 or bayestar2019.h5"
UNIT_HELP = (
    "E (the default), 'E(g-r)', 'E(B-V)', A_V, A_0; or, for its extinction, a band such as ps1_g, "
    "a wavelength such as 656nm, or a filter of speclite such as sdss2010-g"
)
DECIMALS = 5
ROWS_AT_ONCE = 2**16

_NEEDS_QUOTES = r'[",\r\n]|^\s|\s$'
_MISLEADS_AS_FIRST = r"^[#`\\|<\[{\x{feff}\x1a]"  # a line that starts so is read as a comment, or as another format


def positive(text: str) -> float:
    """An argument that is a finite number above zero."""
    value = float(text)
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is not a number above zero")
    return value


def share(text: str) -> float:
    """An argument that is a number from 0 to 1."""
    if not 0 <= float(text) <= 1:
        raise argparse.ArgumentTypeError(f"{text} is not a number from 0 to 1")
    return float(text)


def number_or_column(unit: u.UnitBase) -> Callable[[str], Any]:
    """What reads an argument that is a number of `unit`, a quantity such as 0.1kpc, or else the name of a column."""

    def read(text: str) -> Any:
        try:
            return u.Quantity(text, unit)
        except (ValueError, TypeError):
            return text

    return read


def add_map(parser: argparse.ArgumentParser) -> None:
    """Give a command the map, and those to fall back on."""
    parser.add_argument("map", metavar="MAP", help=MAP_HELP)
    parser.add_argument(
        "--fallback",
        metavar="MAP",
        action="append",
        default=[],
        help="another map, for the places where those before it are absent or unreliable; may be repeated",
    )


def add_unit(parser: argparse.ArgumentParser) -> None:
    """Give a command the unit, and the colour on which that may depend."""
    parser.add_argument("--unit", default="E", help=UNIT_HELP)
    parser.add_argument(
        "--color",
        metavar="BP_RP",
        type=number_or_column(u.mag),
        help=f"for Gaia's bands, the stars' intrinsic BP - RP: a number or a column (default: the Sun's {SOLAR_COLOR})",
    )


def dust_map(options: argparse.Namespace) -> DustMap:
    """The maps of `add_map`, as one."""
    return DustMap([options.map, *options.fallback])


def beside(table: pa.Table, added: Table) -> pa.Table:
    """A user's table with its headings as typed, and then the columns `added`."""
    headings = headings_beside(list(map(heading_of, table.schema)), added.colnames)
    return pa.table(table.columns + to_arrow(added).columns, headings + added.colnames)


def print_beside(places: Places, added: Table) -> None:
    """Print a user's table with the columns `added`."""
    print_csv([beside(places.table, added)])


def to_arrow(table: Table) -> pa.Table:
    """A result, with its numbers rounded to far below their errors."""
    columns = {}
    for name, column in table.columns.items():
        plain = np.asarray(column)
        rounded = plain.astype(float).round(DECIMALS) if plain.dtype.kind == "f" else plain
        columns[name] = pa.array(rounded, mask=getattr(column, "mask", None))
    return pa.table(columns)


def _texts(column: pa.Array) -> pa.Array:
    """Values as text. A number has the fewest digits that give it exactly."""
    if values.is_text(column):
        return values.decoded(column)
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return column.cast(pa.string())
    return pa.array([None if value is None else str(value) for value in column.to_pylist()], pa.string())


def _quoted(texts: pa.Array, pattern: str) -> pa.Array:
    """Texts, of which those that hold `pattern` are in quotes."""
    needed = pc.match_substring_regex(texts, pattern)
    if not pc.any(needed).as_py():
        return texts
    return pc.if_else(needed, pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', ""), texts)


def _lines(columns: list[pa.Array]) -> str:
    first, *others = (_texts(column).fill_null("") for column in columns)
    cells = [
        _quoted(first, f"{_NEEDS_QUOTES}|{_MISLEADS_AS_FIRST}"),
        *(_quoted(texts, _NEEDS_QUOTES) for texts in others),
    ]
    return "\n".join([*pc.binary_join_element_wise(*cells, ",").to_pylist(), ""])


def print_csv(parts: Iterable[pa.Table]) -> None:
    """Print the `parts` of a table, with a missing value empty. A reader that stops early is no error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="\n")  # whatever the locale
    try:
        for n, table in enumerate(parts):
            if n == 0:
                sys.stdout.write(_lines([pa.array([name]) for name in table.column_names]))
            for batch in table.to_batches(ROWS_AT_ONCE):
                sys.stdout.write(_lines(batch.columns))
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes standard output again as it exits, which must not fail.
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, sys.stdout.fileno())
