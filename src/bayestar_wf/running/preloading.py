"""What the job server loads before it starts a job. This changes only where the time is spent, and never a result."""

import ast
import importlib
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

FOLLOWERS = {
    "snakemake": ("snakemake.io",),
    "numba": ("bayestar_wf.runtime.warming",),
    "pyarrow": ("pandas",),  # which Arrow loads when it first makes an array
    "bayestar_wf.report.making": ("scipy.sparse.csgraph",),
    "bayestar_wf.report.making.plot_figure": ("bayestar_wf.report.figures.warming",),
}
"""Modules that a job would load only as it runs, after the module or function whose import foretells them."""


def preload(script: str) -> None:
    """Load what a script is about to."""
    with suppress(Exception):  # the job meets the same error, and tells it
        names: set[str] = set()
        for statement in ast.parse(Path(script).read_bytes()).body:
            if isinstance(statement, ast.ImportFrom) and statement.module:
                importlib.import_module(statement.module)
                names.update(f"{statement.module}.{alias.name}" for alias in statement.names)
        for herald, followers in FOLLOWERS.items():
            if herald in names or herald in sys.modules:
                for follower in followers:
                    _load(follower)


@cache
def _load(name: str) -> None:
    module = importlib.import_module(name)
    if name.endswith(".warming"):
        module.warm_up()
