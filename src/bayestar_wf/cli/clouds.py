"""`bayestar-wf clouds`: the distances of the clouds toward a circle on the sky."""

import argparse
import sys

from bayestar_wf.cli.printing import MAP_HELP, UNIT_HELP, positive, print_csv, to_arrow
from bayestar_wf.maps.clouds import LEAST_REDDENING
from bayestar_wf.maps.mapfile import MapFile
from bayestar_wf.maps.query import aperture_clouds


def main(arguments: list[str]) -> int:
    """Print the clouds as CSV."""
    parser = argparse.ArgumentParser(
        prog="bayestar-wf clouds",
        description="Print as CSV the distance (pc) and reddening (mag) of each cloud in a circle, with their errors.",
    )
    parser.add_argument("map", metavar="MAP", help=MAP_HELP)
    parser.add_argument("l", metavar="L", type=float, help="Galactic longitude of the circle's centre, in degrees")
    parser.add_argument("b", metavar="B", type=float, help="its Galactic latitude, in degrees")
    parser.add_argument("--radius", type=positive, default=0.5, help="the circle's radius in degrees (default: 0.5)")
    parser.add_argument("--unit", default="E", help=UNIT_HELP)
    options = parser.parse_args(arguments)
    dust = MapFile(options.map)
    clouds = aperture_clouds([dust], options.l, options.b, options.radius, options.unit)
    if not len(clouds):
        print(f"The patch has no distinct cloud of E = {LEAST_REDDENING} mag or more.", file=sys.stderr)
    for name in ("distance", "distance_error", "thickness"):
        clouds[name] = clouds[name].round(1)
    print_csv([to_arrow(clouds)])
    return 0
