"""`bayestar-wf query`: reddening at the places in a table."""

import argparse

import astropy.units as u

from bayestar_wf.cli.printing import add_map, add_unit, dust_map, number_or_column, print_beside
from bayestar_wf.io.places import Places


def main(arguments: list[str]) -> int:
    """Print the table as CSV, just as it came, with the query's columns added."""
    parser = argparse.ArgumentParser(
        prog="bayestar-wf query",
        description="Print TABLE as CSV, adding p16, p50, p84 and error (mag), density (mag/kpc), unit and status.",
    )
    add_map(parser)
    parser.add_argument("table", metavar="TABLE", help="a table with l, b or ra, dec (degrees), and distance (pc)")
    add_unit(parser)
    parser.add_argument(
        "--distance-error",
        metavar="PC",
        type=number_or_column(u.pc),
        help="the distances' standard deviation, to fold into the percentiles: a number of pc, or a column",
    )
    options = parser.parse_args(arguments)
    dust = dust_map(options)
    places = Places(options.table, ["distance"], as_typed=True)
    print_beside(places, dust.query(places, options.unit, color=options.color, distance_error=options.distance_error))
    return 0
