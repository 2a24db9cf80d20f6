"""A table's distances in pc and its extinctions in E, each with its 16th and 84th percentiles."""

import re
from typing import NamedTuple

import numpy as np

from bayestar_wf.catalogs.estimate_columns import usual_unit
from bayestar_wf.catalogs.inputs import Chunk
from bayestar_wf.errors import InputError
from bayestar_wf.io import units
from bayestar_wf.io.names import letters
from bayestar_wf.model.bands import A_0_PER_E, E_GR_PER_E, EXTINCTION, SFD_A_V_PER_E, WISE_EXTINCTION

PER_E = {
    "E": 1.0,
    "E(g-r)": E_GR_PER_E,
    "E(B-V)": 0.884,  # Schlafly & Finkbeiner (2011), table 6
    "A_V": 3.20,  # at 5,420 Å, as in StarHorse, on the curve of Schlafly et al. (2016)
    "A_547.7": 3.16,  # at 547.7 nm, which is GSP-Phot's A_0, on the same curve
    "A_0": A_0_PER_E,
    "A_V(SFD)": SFD_A_V_PER_E,
    "ZGR": 3.20 / 2.8,  # the unit of Zhang, Green & Rix (2023) is 2.8 mag of A_V (Edenhofer et al. 2024)
    **EXTINCTION,
    **WISE_EXTINCTION,
}
"""Each unit of extinction for E = 1."""

_PARSECS = {"pc": 1.0, "parsec": 1.0, "parsecs": 1.0, "kpc": 1e3}
_MODULUS = ("modulus", "mag")
_NOT_E = re.compile(r"a(v|0|zero|g|ks?|bp|rp)|ebv|ebprp|ebpminrp|extinction")
"""The start of a column's name that shows it to be in another unit than E."""
_PLAUSIBLE_MEDIAN = (20, 100_000)
"""In pc. Distances in kpc, moduli and parallaxes all fall short of the first."""
_POSSIBLE_EXTINCTION = (-5, 90)
"""In the table's own unit. Values beyond, such as −9.999 and 99.99, are placeholders."""


class Percentiles(NamedTuple):
    """The 16th, 50th and 84th, each (row,), with NaN for what is missing."""

    lower: np.ndarray
    centre: np.ndarray
    upper: np.ndarray


def distances(chunk: Chunk) -> Percentiles:
    """In pc, from lengths, moduli or parallaxes."""
    column = chunk.columns["distance"]
    unit = _plain(column.unit) or usual_unit("distance", chunk.file.found) or "pc"
    with np.errstate(all="ignore"):
        found = _in_parsecs(chunk, unit)
    known = found.centre[found.centre > 0]
    least, most = _PLAUSIBLE_MEDIAN
    is_open = column.first_row == 0 and "distance" not in chunk.input.units  # a last chunk may be a single star
    if is_open and len(known) and not least < np.median(known) < most:
        raise InputError(
            f"{column.where} gives a typical distance of {np.median(known):.3g} pc if it is in {unit}; give its true "
            "unit (pc, kpc, modulus or mas) in the config, as in `units: {estimates: {distance: kpc}}`."
        )
    return found


def _in_parsecs(chunk: Chunk, unit: str) -> Percentiles:
    has_bounds = "distance_lower" in chunk
    names = ("distance_lower", "distance", "distance_upper") if has_bounds else ("distance", "distance_err")
    values = [chunk.values(name) * _scale(chunk, name, unit) for name in names]
    if unit in _MODULUS:
        moduli = values if has_bounds else _around(*values)
        return Percentiles(*(10 ** (modulus / 5 + 1) for modulus in moduli))
    if not has_bounds:
        value, error = values
        centre = value if unit in _PARSECS else 1000 / value
        share = error / value
        return Percentiles(centre * np.exp(-share), centre, centre * np.exp(share))
    if unit in _PARSECS:
        return Percentiles(*values)
    return Percentiles(*(1000 / parallax for parallax in reversed(values)))


def _scale(chunk: Chunk, quantity: str, of_distance: str) -> float:
    """What turns a column into pc, mag or mas: whichever suits the unit `of_distance`. It may state its own unit."""
    column = chunk.columns[quantity]
    is_overruled = "distance" in chunk.input.units and quantity not in chunk.input.units
    unit = of_distance if is_overruled else _plain(column.unit) or of_distance
    if of_distance in _PARSECS and unit in _PARSECS:
        return _PARSECS[unit]
    if of_distance in _MODULUS and unit in _MODULUS:
        return 1.0
    cure = "give pc, kpc, modulus or mas, for it and its errors alike, under `units.estimates`"
    if of_distance in (*_PARSECS, *_MODULUS):
        raise InputError(f"{column.where} is in {unit!r}, but the distance in {of_distance!r}; {cure}.")
    return units.factor("mas" if unit == "parallax" else unit, "mas", column.where, cure)


def _plain(unit: str) -> str:
    return unit.strip("[]() ").lower() if units.is_stated(unit) else ""


def reddenings(chunk: Chunk) -> Percentiles:
    """In mag of E."""
    least, most = _POSSIBLE_EXTINCTION
    if "e_lower" in chunk:
        values = [_magnitudes(chunk, name) for name in ("e_lower", "e", "e_upper")]
    else:
        values = list(_around(_magnitudes(chunk, "e"), _magnitudes(chunk, "e_err")))
    per_e = _per_e(chunk)
    is_possible = values[1] > least
    return Percentiles(*(np.where(is_possible & (np.abs(value) < most), value / per_e, np.nan) for value in values))


def _magnitudes(chunk: Chunk, quantity: str) -> np.ndarray:
    """A file may state mag or mmag, whereas the config says what is measured."""
    return chunk.values(quantity) * (1e-3 if _plain(chunk.columns[quantity].unit) == "mmag" else 1)


def _per_e(chunk: Chunk) -> float:
    column = chunk.columns["e"]
    by_letters = {letters(unit): factor for unit, factor in PER_E.items()}
    cure = f"give one of {', '.join(PER_E)} as `units.estimates.e` in the config"
    said = {unit for quantity, unit in chunk.input.units.items() if quantity.partition("_")[0] == "e"}
    if len(said) > 1 or (said and "e" not in chunk.input.units):
        raise InputError(f"{column.where} and its errors must have one unit; {cure}, and none for them.")
    if letters(column.unit) in by_letters:
        return by_letters[letters(column.unit)]
    if said or _plain(column.unit) not in ("", "mag", "mmag"):
        raise InputError(f"{column.where} is said to be in {column.unit!r}, which is no measure of dust; {cure}.")
    unit = usual_unit("e", chunk.file.found)
    if not unit and _NOT_E.match(letters(column.name)):
        raise InputError(f"{column.where} is by its name not in E, the map's own unit; {cure}.")
    return PER_E[unit or "E"]


def _around(value: np.ndarray, error: np.ndarray) -> Percentiles:
    return Percentiles(value - error, value, value + error)
