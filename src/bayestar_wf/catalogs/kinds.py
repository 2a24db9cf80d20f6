"""Tell by its columns which of the workflow's inputs a table is."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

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

        def choose(names: list[str], kind: str = kind) -> list[str]:
            given = columns.get(kind, {})
            if kind == "estimates":
                found = recognise_estimates(dialects.source(kind), names, given, path, [])
            elif kind == "catalog":
                source = dialects.source(kind, list(dict.fromkeys([*KNOWN_BANDS, *bands])))
                found = recognise(source, names, given, path)
            else:
                source = dialects.in_full(kind)
                found = recognise(source, names, {q: name for q, name in given.items() if q in source.quantities}, path)
                found = found if source.bands_in(found) else {}
            if not found:
                raise InputError(f"{path} has no magnitudes.")
            return list(found.values())[:1]

        with suppress(InputError):
            next(read_chunks(path, choose))
            return kind
    return kinds[0]
