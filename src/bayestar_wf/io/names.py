"""Find columns by name, where a file may have changed a name's case or punctuation."""

import logging
import re
from collections.abc import Iterable, Sequence
from enum import IntEnum
from functools import lru_cache

from bayestar_wf.errors import InputError

logger = logging.getLogger(__name__)

_QUOTED = re.compile(r"^'(.*)'$")
_IDLE_PUNCTUATION = re.compile(r"[^\w'′’*]|_")
"""A prime or a star is not idle: g′ and g* are other passbands than g."""
_REPEAT = re.compile(r"(?<=.)#\d+$")
"""How the readers mark the later of several columns of one name."""
_MOST_SHOWN = 8


class Likeness(IntEnum):
    """How a name differs from the one that is sought. Less is nearer."""

    SAME = 0
    CASE = 1
    PUNCTUATION = 2
    OTHER = 3


@lru_cache(maxsize=2**16)
def letters(name: str) -> str:
    """What is left of a name without its case and idle punctuation."""
    return _IDLE_PUNCTUATION.sub("", _QUOTED.sub(r"\1", name).casefold())


def likeness(sought: str, name: str) -> Likeness:
    """How far `name` is from `sought`."""
    if name == sought:
        return Likeness.SAME
    if name.casefold() == sought.casefold():
        return Likeness.CASE
    return Likeness.PUNCTUATION if letters(name) == letters(sought) else Likeness.OTHER


def unnumbered(name: str) -> str:
    """A column's name without the `#2` that marks a repeat."""
    return _REPEAT.sub("", name)


def nearest(sought: str, names: Iterable[str], loosest: Likeness = Likeness.PUNCTUATION) -> list[str]:
    """The columns that are most like `sought`, and no less so than `loosest`. More than one are rivals."""
    graded = {name: min(likeness(sought, name), likeness(sought, unnumbered(name))) for name in names}
    best = min([loosest, *graded.values()])
    return [name for name, grade in graded.items() if grade == best]


def listed(names: Iterable[str]) -> str:
    """Names for a message, as in "`a`, `b` and `c`"."""
    *others, last = (f"`{name}`" for name in names)
    return f"{', '.join(others)} and {last}" if others else last


def abridged(names: Sequence[str]) -> str:
    """The first few of a table's columns, for a message."""
    return ", ".join(names[:_MOST_SHOWN]) + (", …" if len(names) > _MOST_SHOWN else "")


def first_of(sought: Sequence[str], names: Sequence[str], path: str, loosest: Likeness = Likeness.CASE) -> str | None:
    """The column with the first of these names that a user's table has, spelled exactly or else up to `loosest`."""
    for name in sought:
        found = nearest(name, names, loosest)
        if len(found) > 1:
            raise InputError(f"{path} has several columns called `{name}`; rename all but one.")
        if found:
            return found[0]
    return None


def warn_of_rivals(chosen: str, sought: Sequence[str], names: Sequence[str], path: str) -> None:
    """Say so if other columns than `chosen` could have been meant by one of the names `sought`."""
    if len(chosen) == 1:  # the case of a lone letter tells quantities apart, as in b and B
        return
    pattern = re.compile(rf"({'|'.join(map(re.escape, sought))})([_.][1-9xy])?", re.IGNORECASE)
    if rivals := [name for name in names if name != chosen and pattern.fullmatch(name)]:
        logger.warning("In %s, `%s` was used and not %s; rename it if that is wrong.", path, chosen, listed(rivals))
