"""`bayestar-wf fetch`: a published map, by name."""

import argparse
import signal
import sys

from bayestar_wf.maps.published import MAPS, fetch_map


def main(arguments: list[str]) -> int:
    """Download a map unless it is already here, and print its path."""
    description = "Download a published map, unless there is a copy already, and print its path."
    parser = argparse.ArgumentParser(prog="bayestar-wf fetch", description=description)
    parser.add_argument("name", metavar="NAME", help=f"one of {', '.join(MAPS)}")
    parser.add_argument("--directory", metavar="D", help="the folder that is to hold it (default: the cache)")
    parser.add_argument("--quiet", action="store_true", help="show no progress bar")
    options = parser.parse_args(arguments)
    try:
        print(fetch_map(options.name, options.directory, progress=not options.quiet))
    except KeyboardInterrupt:
        print("Stopped; the same command resumes the download.", file=sys.stderr)
        return 128 + signal.SIGINT
    return 0
