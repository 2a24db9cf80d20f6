"""Make the catalogue from a table that its author has already matched and cut."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from bayestar_wf.catalogs import advice, census, dialects
from bayestar_wf.catalogs.account import Account
from bayestar_wf.catalogs.inputs import Input
from bayestar_wf.catalogs.merged import SOURCE, merged_stars
from bayestar_wf.catalogs.shards import write_shards
from bayestar_wf.config.reading import BandRequest
from bayestar_wf.errors import InputError
from bayestar_wf.io.files import PathLike, atomic
from bayestar_wf.io.photometry import Photometry
from bayestar_wf.io.sorted_runs import scratch_folder
from bayestar_wf.model.bands import EXTINCTION
from bayestar_wf.stages.catalog_files import downloaded, write_account


def read_catalog(
    paths: Sequence[str],
    catalog: PathLike,
    account_path: PathLike,
    work: PathLike,
    request: Mapping[str, Any],
    columns: Mapping[str, Mapping[str, str]],
    units: Mapping[str, Mapping[str, str]],
    gaia_passbands: int,
    base_survey: str,
    download: Mapping[str, Any] | None = None,
) -> None:
    """Write each usable star of a merged table once, and account for every row. No survey's cuts apply.

    Args:
        paths: The table's files.
        catalog: The folder of shards to write.
        account_path: The JSON file to write.
        work: A folder for scratch files.
        request: The fields of a `BandRequest`.
        columns: The user's own names for quantities, by input.
        units: The user's own units, likewise.
        gaia_passbands: The setting of that name.
        base_survey: Likewise.
        download: The `url`, `sha256` and `name` of a table to fetch, in place of `paths`.
    """
    if download:
        paths = downloaded(download)
    wanted = BandRequest.model_validate(request)
    kind = replace(dialects.source(SOURCE, wanted.bands), own_bands=wanted.own)
    given = Input(kind, paths, columns[SOURCE], units[SOURCE])
    is_paper = wanted.prefers_paper and census.has_ps1(given)
    is_fixed = is_paper or not wanted.is_auto
    bands = list(EXTINCTION) if is_paper else wanted.bands
    table = census.in_bands(given, bands) if wanted.is_auto else given
    unused = census.unused_bands(given, bands)
    if unused and not is_fixed:
        _require_covered_bands(given, list(unused))

    account = Account(advice=advice.on_unused_bands(unused, "rows", wanted))
    with account.noting_warnings(), scratch_folder(work) as scratch, atomic(catalog) as folder:
        stars = merged_stars(table, bands if is_fixed else [], scratch / "read", account)
        bands = write_shards(stars, bands, folder, scratch / "shards", account, keep_empty=is_fixed)
        account.require_stars(table.where, SOURCE, "give stars a position and two bands with errors")
    write_account(account_path, account, Photometry(bands, gaia_passbands, base_survey))


def _require_covered_bands(table: Input, uncovered: list[str]) -> None:
    """Stop if the table has fewer than two bands besides those that the templates leave `uncovered`."""
    present = census.unused_bands(table, used=[])
    if len(present) - len(uncovered) < 2:
        raise InputError(
            f"{table.where} has {', '.join(uncovered)}, which the `templates` do not cover, and too few other bands; "
            "set `templates: mist`."
        )
