"""A wavelength or a filter, in which to give the extinction."""

import difflib
import re
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from bayestar_wf.errors import InputError

GAIA_FILTERS = {f"gaiadr{n}-{band}": f"gaia_{band.lower()}" for n in (2, 3) for band in ("G", "BP", "RP")}
"""The filters of speclite that stand for our bands of Gaia, and so take the star's colour into account."""
WAVELENGTH_RANGE = (912.0, 320_000.0)
"""In Å: where the curve of Gordon et al. (2023) is known."""

_WAVELENGTH = re.compile(r"\s*(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)\s*([^\W\d]+)\s*", re.IGNORECASE)
_ANGSTROM = ("a", "aa", "å", "angstrom", "angstroms")  # to astropy, A is the ampere


class Passband(NamedTuple):
    """Which light is counted.

    Attributes:
        name: What results call it.
        wavelengths: In Å, rising. A single wavelength has just the one.
        response: The share of photons that is counted at each.
    """

    name: str
    wavelengths: tuple[float, ...]
    response: tuple[float, ...]

    def __str__(self) -> str:
        return self.name


def as_unit(given: Any) -> str | Passband:
    """A user's `unit`, which may be text, a wavelength as a quantity, a filter of speclite, or a filter's file."""
    if isinstance(given, Passband):
        return given
    if isinstance(given, str | Path):
        return _of_file(str(given)) if str(given).endswith(".ecsv") else str(given)
    if hasattr(given, "wavelength") and hasattr(given, "response"):
        return GAIA_FILTERS.get(given.name) or _of_filter(given)
    if hasattr(given, "to_value") and given.size == 1:
        return _of_wavelength(given)
    raise InputError(
        f"A `unit` cannot be {given!r:.60}; give a name such as 'A_V', one wavelength such as 5500 * u.AA, "
        "or a filter of speclite such as 'sdss2010-g'."
    )


def passband_named(name: str) -> Passband | None:
    """What the likes of "656 nm", "sdss2010-g" or "my-filter.ecsv" stand for; None if `name` is none of those."""
    if match := _WAVELENGTH.fullmatch(name):
        import astropy.units as u

        unit = u.Unit("AA" if match[2].lower() in _ANGSTROM else match[2], parse_strict="silent")
        return _of_wavelength(float(match[1]) * unit) if unit.is_equivalent(u.AA) else None
    if name.endswith(".ecsv"):
        return _of_file(name)
    return _standard_filter(name) if re.fullmatch(r"\w+-\w+", name) else None


@lru_cache
def _standard_filter(name: str) -> Passband | None:
    from speclite import filters

    group = name.partition("-")[0]
    if group not in filters.filter_group_names:
        if meant := difflib.get_close_matches(group, filters.filter_group_names):
            raise InputError(f"speclite has no filter {name}; use one of the groups {', '.join(meant)}.")
        return None
    try:
        return _of_filter(filters.load_filter(name))
    except ValueError:
        others = filters.load_filters(f"{group}-*").names
        raise InputError(f"speclite has no filter {name}; use one of {', '.join(others)}.") from None


def _of_file(path: str) -> Passband:
    from speclite import filters

    try:
        response = filters.load_filter(path, load_from_cache=False)
    except (OSError, ValueError, RuntimeError) as error:
        cause = " ".join(str(error).split())[:120].rstrip(".")
        raise InputError(f"{path} is not a filter ({cause}); save one with speclite's `FilterResponse.save`.") from None
    return _of_filter(response)


def _of_filter(response: Any) -> Passband:
    return _checked(Passband(response.name, tuple(response.wavelength.tolist()), tuple(response.response.tolist())))


def _of_wavelength(wavelength: Any) -> Passband:
    import astropy.units as u

    try:
        angstroms = float(wavelength.ravel()[0].to_value(u.AA, u.spectral()))
    except u.UnitsError:
        raise InputError(f"A `unit` cannot be {wavelength}; give a wavelength, such as 5500 * u.AA.") from None
    return _checked(Passband(f"{angstroms:g} AA", (angstroms,), (1.0,)))


def _checked(passband: Passband) -> Passband:
    shortest, longest = WAVELENGTH_RANGE
    counted = [at for at, share in zip(passband.wavelengths, passband.response, strict=True) if share > 0]
    if not shortest <= round(counted[0], 6) <= round(counted[-1], 6) <= longest:
        raise InputError(f"The extinction at {passband} is not known; choose a wavelength from 912 Å to 32 µm.")
    return passband
