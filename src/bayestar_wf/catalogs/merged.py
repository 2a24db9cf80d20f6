"""The catalogue from a table that its author has already matched and cut."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayestar_wf import files
from bayestar_wf.catalogs import dialects, identifiers, sphere
from bayestar_wf.catalogs.account import Account
from bayestar_wf.catalogs.cells import write_cells
from bayestar_wf.catalogs.inputs import Chunk, Input
from bayestar_wf.catalogs.repeats import distinct
from bayestar_wf.catalogs.runs import Runs
from bayestar_wf.catalogs.values import mask
from bayestar_wf.errors import InputError

_SOURCE = "catalog"


def read_merged(
    paths: Sequence[str],
    catalog: files.PathLike,
    account_path: files.PathLike,
    work: files.PathLike,
    bands: list[str],
    columns: Mapping[str, str],
    units: Mapping[str, str],
) -> None:
    """Write the folder `catalog` and its account from the tables at `paths`, with scratch files under `work`."""
    table, account = Input(dialects.source(_SOURCE, bands), paths, columns, units), Account()
    Path(work).mkdir(parents=True, exist_ok=True)
    with account.noting_warnings(), tempfile.TemporaryDirectory(dir=work) as name, files.atomic(catalog) as folder:
        scratch = Path(name)
        seen: set[str] = set()
        runs = Runs.write(scratch / "read", "_key", (_stars(chunk, account, seen) for chunk in table.chunks(account)))
        stars = distinct(runs, ("l", "b"), _SOURCE, table.where, account)
        if "row numbers" in seen:
            stars = Runs.write(scratch / "numbered", "id", stars).in_order()
        unused = ["_key"] if "names" in seen else ["_key", "name"]
        write_cells((part.drop_columns(unused) for part in stars), bands, folder, scratch / "cells", account)
        account.require_stars(table.where, _SOURCE, "give stars a position and two bands with errors")
    files.write_json(account_path, account.as_json())


def _stars(chunk: Chunk, account: Account, seen: set[str]) -> pa.Table:
    """A chunk's usable stars. `_key` is the same in rows that are the same star."""
    bands = chunk.input.kind.bands
    if absent := [band for band in bands if band not in chunk]:
        chunk.warn(f"has no column for {', '.join(absent)}, so its stars are fitted in the other bands")
    values = dict(zip("lb", _galactic(chunk), strict=True))
    placed = np.isfinite(values["l"])
    account.remove(_SOURCE, "no valid position", "rows", (~placed).sum())
    for name in ["parallax", *bands]:
        raw = chunk.raw(name)
        value, error = chunk.measurement(name, raw)
        unit = "parallaxes" if name == "parallax" else "bands"
        good, given = np.isfinite(value + error), np.isfinite(value)
        account.remove(_SOURCE, "infinite, or a placeholder such as −999", unit, (~np.isnan(raw) & ~given).sum())
        account.remove(_SOURCE, "no valid error", unit, (given & ~good).sum())
        values |= {name: np.where(good, value, np.nan), f"{name}_err": np.where(good, error, np.nan)}
    enough = np.sum([np.isfinite(values[band]) for band in bands], axis=0) >= 2
    account.remove(_SOURCE, "fewer than 2 bands", "rows", (placed & ~enough).sum())
    gaia_id = pa.nulls(chunk.rows, pa.int64())
    if "gaia_id" in chunk:
        gaia_id = identifiers.integers_only(chunk.columns["gaia_id"])
    keys, ids, names = _identify(chunk, list(values.values()), seen)
    stars = pa.table({"_key": keys, "id": ids, "name": names, "gaia_id": gaia_id, **values})
    return stars.filter(placed & enough)


def _galactic(chunk: Chunk) -> tuple[np.ndarray, np.ndarray]:
    named = chunk.input.columns.keys() | chunk.input.units.keys()
    equatorial = "ra" in chunk and "dec" in chunk
    if "l" in chunk and "b" in chunk and not (equatorial and "ra" in named and "l" not in named):
        return chunk.position(("l", "b"))
    return sphere.to_galactic(*chunk.position(("ra", "dec")))


def _identify(chunk: Chunk, values: list[np.ndarray], seen: set[str]) -> tuple[np.ndarray, np.ndarray, pa.Array]:
    seen.add("ids" if "id" in chunk else "row numbers")
    if {"ids", "row numbers"} <= seen:
        raise InputError(f"{chunk.path} and the rows before it do not both have ids; give all stars an `id`, or none.")
    if "id" not in chunk:
        return (
            identifiers.hash_numbers(*values),
            chunk.first_row + np.arange(chunk.rows),
            pa.nulls(chunk.rows, "string"),
        )
    integers, names = identifiers.identifiers(chunk.columns["id"])
    ids = integers.fill_null(0).to_numpy()
    if names.null_count < chunk.rows:
        seen.add("names")
        ids = np.where(mask(names.is_valid()), identifiers.hash_names(names), ids)
    if (blank := mask(pc.and_(integers.is_null(), names.is_null()))).any():
        chunk.warn("has stars with no id, which were given negative ones")
        ids = np.where(blank, identifiers.hash_numbers(*values), ids)
    return ids, ids, names
