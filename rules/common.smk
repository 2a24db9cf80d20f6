# The settings, and the files that several rules name.

import gc
import os
import sys

from bayestar_wf.config import load
from bayestar_wf.errors import ERROR, InputError
from bayestar_wf.io.listing import list_files
from bayestar_wf.running.quoting import quote_python
from bayestar_wf.running.supervisor import join_run


def checked(function, *arguments):
    """Call a function, and stop with one sentence if it finds the user's input wrong."""
    try:
        return function(*arguments)
    except InputError as error:
        sys.exit(f"{ERROR}{error}")


gc.freeze()  # the libraries hold no garbage, and searching them would take a fifth of a short run
quote_python()
settings = None if workflow.is_main_process else checked(join_run)
settings = settings or checked(load, config, workflow.configfiles, os.environ.get("PWD", "."))

LENGTHS = [0.0, *settings.correlation_lengths]
LAST = len(LENGTHS) - 1

TILES = "work/tiles"
TEMPLATES = "work/templates.h5"

CATALOG = "results/catalog"
ACCOUNT = "results/tables/account.json"
MAP = "results/maps/map.h5"
PASS_MAPS = [f"results/maps/iteration_{n}.h5" for n in range(LAST + 1)]
STARS = "results/stars"
SELECTION = "results/diagnostics/selection.h5"
LIMITS = "results/tables/limits.csv"
KERNEL = "results/tables/kernel.csv"
SIGHTLINE = "results/diagnostics/sightline.h5"


wildcard_constraints:
    tile=r"\d+-\d+",
