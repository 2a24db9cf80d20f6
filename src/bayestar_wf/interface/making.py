"""Run the workflow from Python."""

import hashlib
from pathlib import Path
from typing import Any

import yaml

from bayestar_wf.errors import InputError
from bayestar_wf.interface.child import run_child
from bayestar_wf.interface.dustmap import DustMap
from bayestar_wf.interface.settings import Request, checked_cores
from bayestar_wf.io.files import PathLike, atomic

INPUTS = "inputs"
"""The folder, in the run's own, that gets the config and any table from memory."""


def make_map(
    table: Any = None,
    directory: PathLike | None = None,
    *,
    configfile: Any = None,
    cores: int | None = None,
    report: bool = False,
    progress: bool = True,
    **settings: Any,
) -> DustMap:
    """Make a dust map from a table of stars. It is the same map as `bayestar-wf run` makes.

    The workflow runs in a process of its own. If it is interrupted, the same call carries on; and if a setting is
    changed, only what that affects is made again.

    Args:
        table: A DataFrame, an astropy table, or the path of a file, a glob or a folder. Its columns tell whether it is
            a merged table, a download from Gaia or Pan-STARRS 1, or a table of estimates. Leave it out if `settings`
            name the stars, as `region` does.
        directory: Where `results/`, `work/` and `logs/` go. By default it is a folder here that is named for the
            stars and the settings, such as `dust-3f2a9c1e`.
        configfile: A file of settings or a list of them, such as "config/paper.yaml", which comes with the package.
        cores: How many to use; by default all.
        report: Whether to make the star catalogue, the figures and `results/report.html` too.
        progress: Whether to print how the run is going. Warnings are logged in any case.
        **settings: Any of the config's, such as `seed=1` or `surveys={"tmass": table}`. They override `configfile`.

    Returns:
        The map, which is stored as `results/maps/map.h5`.

    Raises:
        InputError: The stars or the settings are wrong, or the run failed. What was finished is kept.

    Examples:
        >>> dust = make_map(Table.read("gaia_cone.vot"), "cone", correlation_lengths=[])
    """
    n_cores = checked_cores(cores)
    request = Request(table, configfile, settings)
    usual = f"dust-{hashlib.sha256(request.essence).hexdigest()[:8]}"
    folder = Path(usual if directory is None else directory).expanduser().absolute()
    config = folder / INPUTS / "config.yaml"
    try:
        checked, names = request.write(folder / INPUTS)
        with atomic(config) as scratch:
            scratch.write_text(yaml.safe_dump(checked), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder} cannot be written ({error.strerror}); choose another `directory`.") from None
    arguments = ["run", f"--configfile={config}", f"--directory={folder}"]
    if n_cores:
        arguments.append(f"--cores={n_cores}")
    run_child("bayestar_wf.cli", arguments if report else [*arguments, "--", "map"], progress, names)
    return DustMap(folder)
