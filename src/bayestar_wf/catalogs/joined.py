"""The columns of 2MASS and WISE in a Gaia file that was joined with them, and of Gaia among theirs.

A join keeps each table's columns together and in order. So of two rivals, such as `ra_1` and `ra_2`, the place of
each among the survey's measurements tells which is the survey's.
"""

from collections.abc import Mapping, Sequence

from bayestar_wf.catalogs.columns import Names, Reader, Reading
from bayestar_wf.catalogs.dialects import Source
from bayestar_wf.io.names import listed

_LEADING = ("id", "designation", "epoch", "ra", "dec")
"""A survey lists these before its measurements, and the other quantities after them."""


def settle_by_order(reading: Reading, anchor: str, names: Sequence[str]) -> None:
    """Choose between the rivals for all but measurements. `anchor` is the quantity of the survey's first one."""
    if anchor not in reading.found or anchor in reading.rivals:
        return
    place = names.index(reading.found[anchor])
    chosen = []
    for quantity in list(reading.rivals):
        if quantity.endswith("_err") or f"{quantity}_err" in reading.found or quantity.startswith("gaia_"):
            continue
        rivals = sorted(reading.rivals.pop(quantity), key=names.index)
        before = [name for name in rivals if names.index(name) < place]
        after = [name for name in rivals if names.index(name) > place]
        preferred = before[-1:] + after if quantity in _LEADING else after + before[-1:]
        reading.found[quantity] = preferred[0]
        chosen.append(preferred[0])
    if chosen:
        reading.notes.append(f"joins tables, and its {listed(chosen)} were taken to go with `{names[place]}`")


def read_joined(survey: Source, names: Sequence[str], given: Mapping[str, str]) -> Reading:
    """What a Gaia file has of another survey, in the dialect that finds most. It is empty if there is no band."""
    index = Names(names, survey.labels)
    given = {quantity: name for quantity, name in given.items() if quantity in survey.quantities}
    best = Reading()
    for dialect in survey.dialects:
        reading = Reading()
        own: dict[str, list[str]] = {quantity: [] for quantity in given} | dialect
        Reader(index, own, given, survey.namesakes, dialect is survey.shared, reading).read(list(own))
        if _merit(survey, reading) > _merit(survey, best):
            best = reading
    if bands := survey.bands_in(best.found):
        settle_by_order(best, bands[0], names)
    return best


def _merit(survey: Source, reading: Reading) -> tuple[int, bool]:
    """More bands are better, and of as many, those that all have errors."""
    return len(survey.bands_in(reading.found)), not reading.without_error
