"""The kinds of input, and the names that each archive gives their columns."""

import difflib
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import yaml

from bayestar_wf.errors import InputError
from bayestar_wf.io import positions
from bayestar_wf.model.bands import EXTINCTION

Dialect = dict[str, list[str]]
"""For each quantity, the names that its column may have."""

SURVEYS = ("ps1", "tmass", "gaia", "wise")
"""The other inputs, a merged table and one of estimates, are of the user's own making."""

_LISTS = ("labels", "namesakes", "foreign", "foreign_if_respelled", "native", "exact")
_OF_ITS_OWN_FILE = ("id", "ra", "dec", "epoch")
"""What a survey that is joined to Gaia takes from Gaia."""


@dataclass(frozen=True)
class Source:
    """One kind of input, as dialects.yaml describes it.

    Attributes:
        name: `catalog`, `estimates`, `ps1`, `tmass`, `gaia` or `wise`.
        title: What messages call it.
        bands: The bands that it may have.
        dialects: The ways in which archives name its columns, in the order that they are tried.
        shared: The one of them whose names other surveys use too.
        labels: Names for the survey, with which a join may have tagged its columns.
        namesakes: Names that other surveys use in another case or with other punctuation.
        foreign: Columns which show that a file in the `shared` dialect is of another survey.
        foreign_if_respelled: More of those, for a file that spells its magnitudes otherwise than that dialect.
        native: Columns which outweigh the `foreign` ones.
        exact: Names that another case or punctuation makes into another quantity's.
        joined: The other surveys whose columns are read from its files.
        own_bands: Those that the user's `band_table` defines, and so may be on any system of magnitudes.
    """

    name: str
    title: str
    bands: list[str]
    dialects: list[Dialect]
    shared: Dialect | None
    labels: list[str]
    namesakes: list[str]
    foreign: list[str]
    foreign_if_respelled: list[str]
    native: list[str]
    exact: list[str]
    joined: list["Source"] = field(default_factory=list)
    own_bands: list[str] = field(default_factory=list)

    @property
    def is_survey(self) -> bool:
        """Whether its files are an archive's downloads."""
        return self.name in SURVEYS

    @property
    def quantities(self) -> list[str]:
        """Everything that can be read from it."""
        own = [quantity for dialect in self.dialects for quantity in dialect]
        return list(dict.fromkeys(own + [quantity for survey in self.joined for quantity in survey.quantities]))

    @property
    def measured(self) -> list[str]:
        """What tells its files from another survey's: its bands, and Gaia's parallax."""
        return ["parallax", *self.bands] if self.name == "gaia" else self.bands

    def bands_in(self, found: Container[str]) -> list[str]:
        """Those of its bands that are among the quantities `found`, as a magnitude or as a flux with its error."""
        return [
            band for band in self.bands if band in found or (f"{band}_flux" in found and f"{band}_flux_error" in found)
        ]


@cache
def _definitions() -> dict:
    return yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text(encoding="utf-8"))


def source(name: str, merged_bands: Sequence[str] = tuple(EXTINCTION)) -> Source:
    """The input called `name`. A merged table has `merged_bands`."""
    definition = _definitions()[name]
    letters = definition.get("bands", {})
    dialects = {title: _spelled_out(written, letters) for title, written in definition["dialects"].items()}
    if name == "catalog":
        (dialect,) = dialects.values()
        dialect |= positions.NAMES
        for band in merged_bands:
            dialect |= {band: [band], f"{band}_err": [f"{band}_err", f"{band}_error", f"e_{band}"]}
    bands = list(merged_bands if name == "catalog" else letters)
    lists = {key: definition.get(key, []) for key in _LISTS}
    shared = dialects.get(definition.get("shared"))
    return Source(name, definition["title"], bands, list(dialects.values()), shared, **lists)


def in_full(name: str, joined: Sequence[str] = ()) -> Source:
    """A survey with all that can be read of it, and of the surveys that may be `joined` to it.

    The paper's catalogue takes less from the same files, such as only the parallax from Gaia.
    """
    kind = source(name)
    definition = _definitions()[name]
    more = _spelled_out(definition.get("more", {}), definition.get("bands", {}))
    for dialect in kind.dialects:
        for quantity, names in more.items():
            dialect[quantity] = list(dict.fromkeys(dialect.get(quantity, []) + names))
    return replace(kind, bands=definition.get("more_bands", kind.bands), joined=list(map(_as_joined, joined)))


def _as_joined(name: str) -> Source:
    kind = in_full(name)
    more = _spelled_out(_definitions()[name]["joined"], {})
    for dialect in kind.dialects:
        for quantity in _OF_ITS_OWN_FILE:
            dialect.pop(quantity, None)
        for quantity, names in more.items():
            dialect[quantity] = list(dict.fromkeys(names + dialect.get(quantity, [])))
    return kind


def _spelled_out(written: Mapping[str, str | list[str]], letters: Mapping[str, str]) -> Dialect:
    """A dialect of the YAML file, with its patterns written once for each band. `letters` are the bands' own."""
    dialect = {}
    for quantity, names in written.items():
        aliases = [names] if isinstance(names, str) else names
        if "{" not in quantity:
            dialect[quantity] = list(aliases)
            continue
        for band, letter in letters.items():
            dialect[quantity.format(band=band)] = [alias.format(b=letter) for alias in aliases]
    return dialect


def check_quantities(kind: Source, setting: str, given: Mapping[str, str]) -> None:
    """Refuse a key of `columns` or `units` that is no quantity of this input."""
    for key in given:
        if key not in kind.quantities:
            close = difflib.get_close_matches(key.lower(), kind.quantities, n=1) or kind.quantities
            raise InputError(
                f"In the config, `{setting}.{kind.name}.{key}` is not a quantity of {kind.title}; "
                f"change it to {' or '.join(f'`{name}`' for name in close)}."
            )
