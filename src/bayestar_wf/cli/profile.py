"""`bayestar-wf profile`: reddening at every distance, in the directions in a table."""

import argparse
from collections.abc import Iterator
from typing import Any

import astropy.units as u
import numpy as np
import pyarrow as pa
from astropy.coordinates import SkyCoord
from astropy.table import Table

from bayestar_wf.cli.printing import add_map, add_unit, beside, dust_map, print_csv, to_arrow
from bayestar_wf.errors import InputError
from bayestar_wf.interface.dustmap import DustMap
from bayestar_wf.io.places import Places

DIRECTIONS_AT_ONCE = 2**12


def _in_rows(profiles: Table) -> Table:
    """Profiles with a cell for each direction, as a row for each direction and distance."""
    n_directions = profiles["p50"].shape[1]
    columns = {name: column.value.T.ravel() for name, column in profiles.items()}
    return Table(columns | {"distance": np.tile(columns["distance"], n_directions)})


def _parts(dust: DustMap, places: Places, unit: str, color: Any) -> Iterator[pa.Table]:
    l, b = places.galactic()
    colors = places.numbers(color, unit="mag") if isinstance(color, str) else None
    for start in range(0, max(len(l), 1), DIRECTIONS_AT_ONCE):
        rows = np.arange(start, min(start + DIRECTIONS_AT_ONCE, len(l)))
        directions = SkyCoord(l[rows] * u.deg, b[rows] * u.deg, frame="galactic")
        profiles = dust.profile(directions, unit, color=color if colors is None else colors[rows])
        yield beside(places.table.take(np.repeat(rows, len(profiles))), _in_rows(profiles))


def main(arguments: list[str]) -> int:
    """Print each row of the table once for each distance, just as it came, with the profile's columns added."""
    parser = argparse.ArgumentParser(
        prog="bayestar-wf profile",
        usage="%(prog)s [options] MAP (TABLE | L B)",
        description="Print each row of TABLE once for each of the map's distances, as CSV, adding distance (pc) "
        "and the columns of a query.",
    )
    add_map(parser)
    parser.add_argument("table", metavar="TABLE", help="a table with l, b or ra, dec; or one Galactic longitude, L")
    parser.add_argument(
        "b", metavar="B", type=float, nargs="?", help="the Galactic latitude that goes with L (degrees)"
    )
    add_unit(parser)
    options = parser.parse_intermixed_args(arguments)
    dust = dust_map(options)
    if options.b is None:
        print_csv(_parts(dust, Places(options.table, as_typed=True), options.unit, options.color))
        return 0
    try:
        direction = SkyCoord(float(options.table) * u.deg, options.b * u.deg, frame="galactic")
    except ValueError:
        raise InputError(
            f"{options.table} {options.b:g} is no direction; give l and b in degrees, or a table."
        ) from None
    print_csv([to_arrow(dust.profile(direction, options.unit, color=options.color))])
    return 0
