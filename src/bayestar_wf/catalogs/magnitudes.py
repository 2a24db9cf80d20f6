"""The magnitudes in any table that a user brings, which need not have a survey's other columns."""

import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayestar_wf.catalogs import dialects, fluxes, scales
from bayestar_wf.errors import InputError
from bayestar_wf.io import units, values
from bayestar_wf.io.names import Likeness, first_of, listed
from bayestar_wf.io.places import Places
from bayestar_wf.model.bands import COLOURS, GREATEST_MAGNITUDE, KNOWN_BANDS

_SHORT = re.compile(r"[A-Za-z]\w?_?mag", re.IGNORECASE)
"""Many surveys have names such as `gmag`. Their case tells them apart, if anything does."""
_TELLING = {"ps1": (["ymag"], ["umag"]), "tmass": ([], ["Zmag", "Ymag"])}
"""The columns that a table must have, and must lack, for its short names to be taken for these surveys'."""
_ERROR_NAMES = ("{}_err", "{}_error", "e_{}", "{}Err")
_LIKE_A_BAND = re.compile("mag|mpro", re.IGNORECASE)
_NO_BAND = re.compile(r"^[eoqn]_|err|sig|std|flag|npt|min$|max$|_0$|image|kron|apmag", re.IGNORECASE)
_MOST_NAMED = 8  # columns in one warning

logger = logging.getLogger(__name__)


class Magnitudes(NamedTuple):
    """One band of a table.

    Attributes:
        column: Its name there.
        values: In mag, (row,), with NaN for what is missing or a placeholder.
        errors: Likewise; or None if the table has no column for them.
    """

    column: str
    values: np.ndarray
    errors: np.ndarray | None


def read_magnitudes(table: Places, own_bands: Iterable[str], named: Mapping[str, bool]) -> dict[str, Magnitudes]:
    """Read each band that a table has, under our name for it or its archive's.

    Args:
        table: The user's.
        own_bands: Further bands, which a map was made with.
        named: The columns whose bands the user has told, and whether each is a colour.

    Returns:
        By our name for each band; and for those `named`, by their columns' names.
    """
    columns = {name: table.require(name) for name in named}
    told = set(columns.values())
    known = {}
    for band in dict.fromkeys([*KNOWN_BANDS, *own_bands]):
        if column := _first([band, *_aliases(band, table.names)], table.names, table.path):
            known[column] = band
    found = {band: _read(table, column, band, band in COLOURS) for column, band in known.items() if column not in told}
    for name, column in columns.items():
        found[name] = _read(table, column, known.get(column, ""), is_colour=named[name], is_told=True)
    others = [name for name in table.names if name not in known and name not in told]
    unknown = [name for name in others if _LIKE_A_BAND.search(name) and not _NO_BAND.search(name)][:_MOST_NAMED]
    cure = "name each one's band, as with `bands={'Vmag': 'bessell-V'}` or `--band Vmag=bessell-V`"
    if not found:
        shown = ", ".join(table.names[:20])
        raise InputError(f"No column of {table.path} is a known band, such as ps1_g (it has {shown}); {cure}.")
    if unknown:
        logger.warning(
            "Nothing in %s tells the survey of %s, so it was left alone; %s.", table.path, listed(unknown), cure
        )
    if bare := [band.column for band in found.values() if band.errors is None]:
        logger.warning(
            "No errors were found for %s in %s, so the dereddened errors are the dust's alone; add `%s_err`.",
            listed(bare),
            table.path,
            bare[0],
        )
    return found


def _aliases(quantity: str, names: Sequence[str]) -> list[str]:
    """The archives' names for a quantity, without the short ones if the table's `names` speak against that survey."""
    aliases = []
    for survey in dialects.SURVEYS:
        needed, foreign = _TELLING.get(survey, ([], []))
        trusts_short = set(needed) <= set(names) and set(foreign).isdisjoint(names)
        known = [name for dialect in dialects.in_full(survey).dialects for name in dialect.get(quantity, [])]
        aliases += [name for name in known if trusts_short or not _SHORT.fullmatch(name)]
    return list(dict.fromkeys(aliases))


def _first(aliases: Sequence[str], names: Sequence[str], path: object) -> str | None:
    """The column with the first of these names. `E(BP-RP)` is not `e_BP-RP`, and `GMAG` is not `Gmag`."""
    for alias in aliases:
        is_exact = _SHORT.fullmatch(alias) or alias.startswith("e_")
        if found := first_of([alias], names, str(path), Likeness.SAME if is_exact else Likeness.PUNCTUATION):
            return found
    return None


def _read(table: Places, column: str, band: str, is_colour: bool, is_told: bool = False) -> Magnitudes:
    """A `column` and its errors. Its `band` is a blank if its name tells none."""
    error_names = [form.format(column) for form in _ERROR_NAMES] + _aliases(f"{band}_err", table.names)
    error_column = _first(error_names, table.names, table.path)
    errors = scales.real_errors(_in_mag(table, error_column)) if error_column else _from_flux(table, band)
    measured = _in_mag(table, column)
    if is_told:  # it may hold absolute magnitudes, or any colour
        real = np.where(np.abs(measured) < GREATEST_MAGNITUDE, measured, np.nan)
    else:
        real = scales.real_colours(measured, errors) if is_colour else scales.real_magnitudes(measured)
    if len(dropped := measured[np.isnan(real) & ~np.isnan(measured)]):
        where = table.column(column).where
        logger.warning(
            "%s has %d values such as %g, which were taken for placeholders.", where, len(dropped), dropped[0]
        )
    return Magnitudes(column, real, errors)


def _in_mag(table: Places, name: str) -> np.ndarray:
    column = table.column(name)
    factor = units.factor(column.unit, "mag", column.where, "correct the unit that it states")
    return values.numbers(column) if factor == 1 else values.numbers(column) * factor


def _from_flux(table: Places, band: str) -> np.ndarray | None:
    """The errors of one of Gaia's bands, which its archive gives only for the flux; or of their colour."""
    if band in COLOURS:
        blue, red = (_from_flux(table, part) for part in COLOURS[band])
        return None if blue is None or red is None else np.hypot(blue, red)

    def read(quantity: str) -> np.ndarray | None:
        column = _first(_aliases(quantity, table.names), table.names, table.path)
        return table.numbers(column) if column else None

    errors = fluxes.gaia_errors(band, read)
    return None if errors is None else scales.real_errors(errors)
