"""A column's heading, and the name and the unit that it holds."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import yaml

from bayestar_wf.io import units
from bayestar_wf.io.tables import limits

_IN_BRACKETS = re.compile(r"[(\[（]((?:[^()\[\]（）]|\[\w+\]|\(\w+\))+)[)\]）]$")
_LONGEST_UNIT = 40  # characters
_WITH_TYPE = re.compile(r"\[([^\[\]]+)\]:\w+(?:\([\w,]+\))?")  # as CasJobs writes `[raMean]:Float`
_LENGTH_OR_ANGLE = re.compile(
    r"(?:\d[-+\d.e*]* ?)?(?:[mkMG]?(?:pc|lyr?)|(?:kilo)?parsec|AU|au|[mu]?(?:rad|deg|arcmin|arcsec))|[ck]?m"
    r"|dex\(k?pc\)"
)


@dataclass(frozen=True, order=True)
class Heading:
    """What a file says of a column.

    Attributes:
        typed: Its name as the file spells it, perhaps with spaces, a unit or a type.
        stated: The unit that the file gives apart from that, or a blank.
        mark: A `#` before the name, which may belong to it or may mark the line as a comment.
    """

    typed: str
    stated: str = ""
    mark: str = ""

    @property
    def name(self) -> str:
        """The name alone."""
        return name_and_unit(self.typed)[0]

    @property
    def unit(self) -> str:
        """The unit, wherever it is stated, or a blank."""
        return self.stated if units.is_stated(self.stated) else name_and_unit(self.typed)[1]

    @property
    def whole(self) -> str:
        """The heading as typed, with the unit added if it is stated elsewhere."""
        name, beside = name_and_unit(self.typed)
        return self.mark + (self.typed if self.unit == beside else f"{name} ({self.unit})")


def is_unit(text: str) -> bool:
    """Whether `text` is a common unit of star tables, or a rarer one that a position or a distance may have."""
    return len(text) <= _LONGEST_UNIT and (units.is_unit(text) or _LENGTH_OR_ANGLE.fullmatch(text) is not None)


def name_and_unit(typed: str) -> tuple[str, str]:
    """Those of `parallax [mas]`, say. The unit is blank if there is none."""
    text = typed.strip()
    if match := _WITH_TYPE.fullmatch(text):
        text = match[1].strip()
    match = _IN_BRACKETS.search(text, max(1, len(text) - _LONGEST_UNIT))
    if match and is_unit(match[1].strip()):
        return text[: match.start()].rstrip(), match[1].strip()
    return text, ""


def distinct_names(names: Iterable[str]) -> list[str]:
    """Trimmed column names. A blank one is numbered, and a repeat is marked as `name#2`."""
    result: dict[str, None] = {}
    counts: dict[str, int] = {}
    for number, given in enumerate(names, 1):
        stem = given.strip() or f"column{number}"
        name = stem
        while name in result:
            counts[stem] = counts.get(stem, 1) + 1
            name = f"{stem}#{counts[stem]}"
        result[name] = None
    return list(result)


def headings_beside(given: Sequence[str], added: Sequence[str]) -> list[str]:
    """The `given` columns' headings. One whose name is also `added` gets the prefix `input_`, until it is unique."""
    taken = {*added, *(name_and_unit(heading)[0] for heading in given)}
    headings = []
    for heading in given:
        name, _ = name_and_unit(heading)
        prefix = ""
        while name in added and prefix + name in taken:
            prefix += "input_"
        taken.add(prefix + name)
        headings.append(prefix + heading.lstrip() if prefix else heading)
    return headings


def astropy_units(text: str, path: Path) -> dict[str, str]:
    """Units by column, from the YAML with which astropy describes the table in the file at `path`."""
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        depth = 0
        for event in yaml.parse(text, loader):  # first, as loading would overflow the stack
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > limits.NESTING:
                raise limits.too_deep(path)
        columns = yaml.load(text, loader)["datatype"] if text else []
        return {column["name"].strip(): column.get("unit", "").strip() for column in columns}
    except (yaml.YAMLError, AttributeError, KeyError, TypeError) as error:
        if "nesting" in str(error):  # libyaml looks ahead, and may meet a limit of its own first
            raise limits.too_deep(path) from None
        raise ValueError("its description of the columns is unreadable") from None
