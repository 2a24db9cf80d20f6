"""Fit stars from Python, with no map."""

import json
import os
import tempfile
from pathlib import Path
from typing import Any

import astropy.units as u
import pyarrow as pa
import pyarrow.parquet as pq

from bayestar_wf.errors import InputError
from bayestar_wf.interface.child import run_child
from bayestar_wf.interface.settings import Request, checked_cores
from bayestar_wf.io import memory

SETTINGS_FILE = "settings.json"
RESULT_FILE = "stars.parquet"

_UNITS = {"l": u.deg, "b": u.deg, "mu": u.mag, "e": u.mag, "mr": u.mag, "feh": u.dex, "teff": u.K, "log": u.dex}
"""By the first word of a column's name."""


def fit_stars(
    table: Any, *, configfile: Any = None, cores: int | None = None, progress: bool = True, **settings: Any
) -> Any:
    """Estimate each star's distance, reddening and type from its own magnitudes and parallax, with no map.

    The values are those that `results/stars` has for the same stars and settings. No file is left behind.

    Args:
        table: A DataFrame, an astropy table, or the path of a file, a glob or a folder. Its columns tell whether it is
            a merged table, or a download from Gaia or Pan-STARRS 1.
        configfile: A file of settings or a list of them, as for `make_map`.
        cores: How many to use; by default all.
        progress: Whether to print how many stars are done. Warnings are logged in any case.
        **settings: Any of the config's, such as `templates="mist"` or `surveys={"tmass": table}`.

    Returns:
        A row for each of the table's, in its order: a DataFrame with the same index if `table` is one, and else an
            astropy table with units. Estimates are masked, or NaN, where `status` is "cut" or "no_fit".

            - `id`, `gaia_id`, `l`, `b`, `nside`, `healpix_index`, `chi2_per_band`, `used`: as in the star catalogue.
            - `mu_p16`, `mu_p50`, `mu_p84` and `mu_samples`, and the same for `e`, `mr` and `feh`; and under the `mist`
              library, for `teff` and `log_g`.
            - `distance`, `distance_err`: the median, and half the 68% interval, in pc.
            - `status`: "cut" if the row failed a cut on the catalogue, as for having fewer than two bands; "no_fit" if
              no template fits it; "poor_fit" if its χ² is too high for a map to use it; and else "ok".

    Raises:
        InputError: The stars or the settings are wrong.

    Examples:
        >>> fits = fit_stars(stars)
        >>> stars["distance"] = fits["distance"]
    """
    n_cores = checked_cores(cores) or _all_cores()
    request = Request(table if memory.is_path(table) else memory.as_table(table), configfile, settings)
    with tempfile.TemporaryDirectory(prefix="bayestar-wf-") as scratch:
        folder = Path(scratch)
        checked, names = request.write(folder / "inputs")
        if checked.get("estimates"):
            where = table if memory.is_path(table) else "Your table"
            raise InputError(f"{where} has distances and extinctions already, and no magnitudes to fit; give those.")
        if any(isinstance(source, dict) for source in (checked.get("surveys") or {}).values()):
            raise InputError("`fit_stars` downloads nothing; give each of `surveys` as a table or a file.")
        (folder / SETTINGS_FILE).write_text(json.dumps(checked), encoding="utf-8")
        run_child("bayestar_wf.interface.fitting_job", [scratch, str(n_cores)], progress, names)
        stars = pq.read_table(folder / RESULT_FILE, use_threads=False)
    return _as_frame(stars, table.index) if memory.is_frame(table) else _as_astropy(stars)


def _all_cores() -> int:
    """How many this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _as_frame(stars: pa.Table, index: Any) -> Any:
    """An integer column with gaps stays one, since floats would round Gaia's identifiers."""
    import pandas as pd

    frame = stars.to_pandas(use_threads=False)
    for name in ("gaia_id", "nside", "healpix_index"):
        if stars[name].null_count:
            frame[name] = stars[name].cast(pa.int64()).to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
    return frame.set_axis(index)


def _as_astropy(stars: pa.Table) -> Any:
    table = memory.to_astropy(stars)
    for name, column in table.items():
        column.unit = u.pc if name.startswith("distance") else _UNITS.get(name.partition("_")[0])
    return table
