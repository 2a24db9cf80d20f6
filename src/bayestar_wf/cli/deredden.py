"""`bayestar-wf deredden`: a table's magnitudes without their extinction."""

import argparse

from bayestar_wf.cli.printing import add_map, print_beside, share
from bayestar_wf.interface.dereddening import dereddened_columns
from bayestar_wf.interface.opening import open_map
from bayestar_wf.io.places import Places


def _column_and_band(text: str) -> tuple[str, str]:
    column, _, band = text.rpartition("=")
    if not (column and band):
        raise argparse.ArgumentTypeError(f"{text} is not COLUMN=BAND, such as Vmag=bessell-V")
    return column, band


def main(arguments: list[str]) -> int:
    """Print the table as CSV, just as it came, with the dereddened magnitudes added."""
    parser = argparse.ArgumentParser(
        prog="bayestar-wf deredden",
        description="Print TABLE as CSV, adding BAND_0 and BAND_0_err for each band, reddening, its error, and status.",
    )
    add_map(parser)
    parser.add_argument(
        "table",
        metavar="TABLE",
        help="stars with l, b or ra, dec (degrees), distance and perhaps distance_err (pc), and magnitudes",
    )
    parser.add_argument(
        "--band",
        metavar="COLUMN=BAND",
        type=_column_and_band,
        action="append",
        default=[],
        help="a further column, and its band, wavelength or filter, as in Vmag=bessell-V; may be repeated",
    )
    parser.add_argument(
        "--scatter", type=share, help="the scatter of reddening in a pixel, as a share of it (default: the map's own)"
    )
    options = parser.parse_args(arguments)
    maps = [open_map(path) for path in (options.map, *options.fallback)]
    places = Places(options.table, ["distance"], as_typed=True)
    print_beside(places, dereddened_columns(maps, places, dict(options.band), options.scatter))
    return 0
