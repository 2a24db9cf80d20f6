"""Make the catalogue from a table of stars' distances and extinctions."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from bayestar_wf.catalogs import dialects
from bayestar_wf.catalogs.account import Account
from bayestar_wf.catalogs.estimate_columns import recognise_estimates
from bayestar_wf.catalogs.estimates import SOURCE, estimated_stars
from bayestar_wf.catalogs.inputs import Input
from bayestar_wf.catalogs.merged import distinct_stars
from bayestar_wf.catalogs.shards import write_shards
from bayestar_wf.io.files import PathLike, atomic
from bayestar_wf.io.photometry import Photometry
from bayestar_wf.io.sorted_runs import scratch_folder
from bayestar_wf.stages.catalog_files import downloaded, write_account


def read_estimates(
    paths: Sequence[str],
    catalog: PathLike,
    account_path: PathLike,
    work: PathLike,
    columns: Mapping[str, str],
    units: Mapping[str, str],
    use_flags: bool,
    base_survey: str,
    download: Mapping[str, Any] | None = None,
) -> None:
    """Write each usable star once, with its distance in pc and its reddening in E, and account for every row.

    Args:
        paths: The table's files.
        catalog: The folder of shards to write.
        account_path: The JSON file to write.
        work: A folder for scratch files.
        columns: The user's own names for the table's quantities.
        units: The user's own units for them.
        use_flags: Whether a known catalogue's quality flags apply.
        base_survey: The setting of that name.
        download: The `url`, `sha256` and `name` of a table to fetch, in place of `paths`.
    """
    if download:
        paths = downloaded(download)
    table = Input(dialects.source(SOURCE), paths, columns, units, recogniser=recognise_estimates)
    account = Account()
    with account.noting_warnings(), scratch_folder(work) as scratch, atomic(catalog) as folder:
        stars = distinct_stars(table, partial(estimated_stars, use_flags=use_flags), scratch / "read", account)
        write_shards(stars, [], folder, scratch / "shards", account)
        account.require_stars(table.where, SOURCE, "check `columns.estimates`, `units.estimates` and the table's flags")
    write_account(account_path, account, Photometry([], base_survey=base_survey))
