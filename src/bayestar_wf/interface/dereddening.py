"""The columns that dereddening adds to a user's table."""

import logging
import re
from collections.abc import Mapping, Sequence
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Column, MaskedColumn, Table

from bayestar_wf.catalogs.magnitudes import Magnitudes, read_magnitudes
from bayestar_wf.errors import InputError
from bayestar_wf.interface.arguments import Located
from bayestar_wf.io.names import Likeness, first_of, letters, listed
from bayestar_wf.io.places import Places
from bayestar_wf.io.tables.headings import name_and_unit
from bayestar_wf.maps.combining import Question
from bayestar_wf.maps.dereddening import extinctions
from bayestar_wf.maps.gaia_law import SOLAR_COLOR
from bayestar_wf.maps.mapfile import MapFile
from bayestar_wf.maps.passbands import GAIA_FILTERS, as_unit
from bayestar_wf.maps.query import named, status_columns
from bayestar_wf.maps.units import UnitLike
from bayestar_wf.model.bands import COLOURS

DISTANCE_ERRORS = ("distance_err", "distance_error", "e_distance")
"""What a table may call the standard deviation of its distances, in any case and with any punctuation."""
_LIKE_DISTANCE_ERRORS = re.compile(r"(e|err|sig\w*)dist\w*|dist\w*(err|sig|unc|std|lo|hi|up|min|max|16|84)\w*")

_COLOUR = "gaia_bp_rp"
_BP, _RP = COLOURS[_COLOUR]
_EXCESSES = ("E(g-r)", "E(B-V)", _COLOUR)

logger = logging.getLogger(__name__)


def dereddened_columns(maps: Sequence[MapFile], table: Places, bands: Any, scatter: float | None) -> Table:
    """What `DustMap.deredden` adds to the `table`."""
    if not isinstance(bands, Mapping | None):
        raise InputError(f"`bands` cannot be {bands!r:.60}; give each column's band, as in {{'Vmag': 'bessell-V'}}.")
    told = {name_and_unit(str(column))[0]: as_unit(unit) for column, unit in (bands or {}).items()}
    own_bands = [band for dust in maps for band in dust.units.bands]
    measured = read_magnitudes(table, own_bands, {column: unit in _EXCESSES for column, unit in told.items()})
    units: dict[str, UnitLike] = {name: told.get(name, name) for name in measured}
    _add_colour(measured, units)

    places = Located(table, named(maps))
    s_error = _distance_errors(places, table)
    colours = next((measured[name].values for name in units if units[name] == _COLOUR), np.full(len(table), np.nan))
    if not all(dust.unit(unit).is_linear for dust in maps for unit in units.values()):
        _warn_of_colours(colours, table)
    keyed = {f"A {name}": unit for name, unit in units.items()}  # a user's column may be called `status` or `E`
    answer = extinctions(maps, Question(places.l, places.b, places.s, s_error, colours), keyed, scatter)

    columns = []
    for name, (column, values, errors) in measured.items():
        variance = np.square(answer[f"A {name}_err"]) + (0 if errors is None else errors**2)
        intrinsic = values - answer[f"A {name}"]
        error = np.sqrt(variance, dtype=float)
        error[np.isnan(intrinsic)] = np.nan
        sources = "the dust's alone" if errors is None else "the photometry's and the dust's"
        columns.append(_column(intrinsic, f"{name}_0", f"{column} without the extinction in {units[name]}"))
        columns.append(_column(error, f"{name}_0_err", f"its error: {sources}"))
    columns.append(_column(answer["E"], "reddening", "the star's, in the map's unit E"))
    columns.append(_column(answer["E_err"], "reddening_err", "its error, which all the bands share"))
    return Table(columns + status_columns(answer), copy=False)


def _distance_errors(places: Located, table: Places) -> np.ndarray:
    """In pc: one for each row, or 0."""
    if column := first_of(DISTANCE_ERRORS, table.names, str(table.path), Likeness.PUNCTUATION):
        return places.errors(column, column, u.pc, "give each distance's standard deviation")
    if alike := [name for name in table.names if _LIKE_DISTANCE_ERRORS.fullmatch(letters(name))]:
        logger.warning(
            "The distances in %s are taken as exact, though it has %s; call their standard deviation `distance_err`.",
            table.path,
            listed(alike),
        )
    return np.zeros(())


def _add_colour(measured: dict[str, Magnitudes], units: dict[str, UnitLike]) -> None:
    """BP − RP, for a table that has the two bands. Their errors from the dust go together, and mostly cancel."""
    name_of = {GAIA_FILTERS.get(str(unit), unit): name for name, unit in units.items()}
    if _BP not in name_of or _RP not in name_of:
        return
    bp = measured[name_of[_BP]]
    rp = measured[name_of[_RP]]
    errors = None if bp.errors is None or rp.errors is None else np.sqrt(bp.errors**2 + rp.errors**2)
    colour = Magnitudes(f"{bp.column} - {rp.column}", bp.values - rp.values, errors)
    name = name_of.get(_COLOUR, _COLOUR)
    if given := measured.get(name):  # the table's own, with its gaps filled
        colour = given._replace(values=_filled(given.values, colour.values), errors=_filled(given.errors, errors))
    measured[name] = colour
    units[name] = _COLOUR


def _filled(values: Any, others: Any) -> Any:
    """`values`, with `others` where they are NaN. Either may be None."""
    if values is None or others is None:
        return others if values is None else values
    return np.where(np.isnan(values), others, values)


def _warn_of_colours(colours: np.ndarray, table: Places) -> None:
    if n_missing := np.isnan(colours).sum():
        logger.warning(
            "%d of the %d rows of %s have no BP − RP, so their extinction in Gaia's bands is for the Sun's %g.",
            n_missing,
            len(colours),
            table.path,
            SOLAR_COLOR,
        )


def _column(values: np.ndarray, name: str, description: str) -> Column:
    is_missing = np.isnan(values)
    if is_missing.any():
        return MaskedColumn(values, name, is_missing, np.nan, unit=u.mag, description=description, copy=False)
    return Column(values, name, unit=u.mag, description=description, copy=False)
