"""Tell by its columns which of the workflow's inputs a table is."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial

from bayestar_wf.catalogs import dialects
from bayestar_wf.catalogs.estimate_columns import recognise_estimates
from bayestar_wf.catalogs.recognition import recognise
from bayestar_wf.errors import InputError
from bayestar_wf.io.tables import read_chunks
from bayestar_wf.model.bands import KNOWN_BANDS

KINDS = ("catalog", "ps1", "gaia", "estimates")
"""The inputs that can list a map's stars, in the order that they are tried."""


def kind_of(path: str, bands: Sequence[str], columns: Mapping[str, Mapping[str, str]], kinds: Sequence[str]) -> str:
    """The first of `kinds` whose columns the file has. If it has none's, the first, whose reader will say why.

    Args:
        path: The file.
        bands: Any that a merged table may have besides the known ones.
        columns: The user's own names for quantities, by input.
        kinds: Some of `KINDS`.
    """
    for kind in kinds:
        with suppress(InputError):
            next(read_chunks(path, partial(_one_column, kind, bands, columns.get(kind, {}), path)))
            return kind
    return kinds[0]


def _one_column(kind: str, bands: Sequence[str], given: Mapping[str, str], path: str, names: list[str]) -> list[str]:
    """Choose a column to read, as one is enough. A table that is not of that `kind` is an `InputError`."""
    if kind == "estimates":
        found = recognise_estimates(dialects.source(kind), names, given, path, [])
    elif kind == "catalog":
        all_bands = list(dict.fromkeys([*KNOWN_BANDS, *bands]))
        found = recognise(dialects.source(kind, all_bands), names, given, path)
    else:
        survey = dialects.in_full(kind)
        own = {quantity: name for quantity, name in given.items() if quantity in survey.quantities}
        found = recognise(survey, names, own, path)
        if not survey.bands_in(found):
            raise InputError(f"{path} has no magnitudes.")
    return list(found.values())[:1]
