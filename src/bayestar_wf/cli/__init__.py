"""The `bayestar-wf` command. Each subcommand is a module here, imported only when it is asked for."""

import argparse
import importlib
import logging
import sys
from collections.abc import Sequence

from bayestar_wf.errors import ERROR, WARNING, InputError
from bayestar_wf.version import __version__

COMMANDS: dict[str, str] = {
    "init": "write a config file with every setting explained",
    "plan": "print the jobs, CPU-hours, memory and disk that a run will need",
    "run": "run the workflow, with Snakemake's arguments",
    "simulate": "write a field of simulated stars behind known clouds",
    "compare": "score and draw a map against a simulated field's true dust",
    "fetch": "download a published map, and print its path",
    "query": "add reddening, its error and the dust's density to a table of places",
    "deredden": "remove the extinction from the magnitudes in a table of stars",
    "profile": "list the reddening at every distance, in one direction or those in a table",
    "clouds": "list the distances of the clouds in a circle on the sky",
    "export": "write a map as a HEALPix FITS map or a Cartesian FITS cube",
}
"""Subcommand and its summary. The module of the same name has `main(arguments: list[str]) -> int`."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(prog="bayestar-wf", description="Map Milky Way dust in 3D.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    command = parser.parse_args(arguments[:1]).command
    warnings = logging.StreamHandler()
    warnings.setLevel(logging.WARNING)
    warnings.setFormatter(logging.Formatter(f"{WARNING}%(message)s"))
    logging.getLogger("bayestar_wf").addHandler(warnings)
    try:
        return importlib.import_module(f"{__name__}.{command}").main(arguments[1:])
    except InputError as error:
        print(f"{ERROR}{error}", file=sys.stderr)
        return 1
    finally:
        logging.getLogger("bayestar_wf").removeHandler(warnings)
