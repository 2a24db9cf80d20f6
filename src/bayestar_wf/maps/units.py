"""Units of reddening and extinction, each with its value when the map's own unit E is 1."""

import logging
import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from bayestar_wf.errors import InputError
from bayestar_wf.maps import gaia_law
from bayestar_wf.maps.bins import Bins
from bayestar_wf.maps.passbands import GAIA_FILTERS, Passband, passband_named
from bayestar_wf.model.bands import (
    A_0_PER_E,
    COLOURS,
    EXTINCTION,
    GAIA_BANDS,
    SFD_A_V_PER_E,
    STANDARD_R_V,
    WISE_EXTINCTION,
    extinction_vector,
)

# Extinction for E = 1 by Schlafly & Finkbeiner (2011), ApJ 737, 103, table 6, at R_V = 3.1.
_LANDOLT_B = 3.626
_LANDOLT_V = SFD_A_V_PER_E
_PS1_G = 3.172
_PS1_R = 2.271

STANDARD_EXTINCTION = {
    "A_0": A_0_PER_E,
    **{band: float(gaia_law.gaia_extinction(band, A_0_PER_E)) for band in GAIA_BANDS},
    **WISE_EXTINCTION,
}
"""What the paper's vector lacks, in mag for E = 1 at the standard R_V. In Gaia's bands it is the Sun's."""
_CURVE_SOURCE = "the extinction curve of Schlafly et al. (2016)"

OLDER_MAPS_BINS = 31
"""Bayestar15 and Bayestar17 have this many. They share the paper's E(g − r), but not its extinctions."""
_BAYESTAR17 = dict(zip(EXTINCTION, (3.384, 2.483, 1.838, 1.414, 1.126, 0.650, 0.327, 0.161), strict=True))
_BAYESTAR17_SOURCE = "Green et al. (2018), table 1, as the map is taken for Bayestar17"

R_V_RANGE = (1.9, 6.1)
"""A little more than the setting `r_v` allows."""
SAME_VECTOR_TOLERANCE = 1e-4
"""A stored vector within this fraction of the paper's in every band is the paper's, after rounding."""
DECIMALS = 6
"""A derived factor is rounded to this many, so that 3.518 − 2.617 is 0.901."""

_ZONES_HELD = 1024  # each has its own R_V, and its units are asked for band by band

OWN_UNIT = "the map's own unit"
UnitLike = str | Passband
"""A unit's name, a wavelength or a filter."""

logger = logging.getLogger(__name__)


class Unit(NamedTuple):
    """A measure of dust."""

    factor: float
    """Its value at E = 1, in mag."""
    source: str
    """Where that number comes from."""
    is_linear: bool = True
    """Whether it is proportional to E. If not, it depends on the star too, and `factor` is for the Sun."""


def _at_v(extinction: Mapping[str, float]) -> float:
    """An extinction vector's value at V, which lies as far from r toward g as it does in table 6."""
    g = extinction["ps1_g"]
    r = extinction["ps1_r"]
    return r + (g - r) * (_LANDOLT_V - _PS1_R) / (_PS1_G - _PS1_R)


def _same(extinction: Mapping[str, float], other: Mapping[str, float]) -> bool:
    return all(
        math.isclose(value, other.get(band, 0), rel_tol=SAME_VECTOR_TOLERANCE) for band, value in extinction.items()
    )


def _tilted(r_v: float) -> dict[str, float]:
    """The paper's vector, as the setting `r_v` tilts it."""
    return dict(zip(EXTINCTION, extinction_vector(list(EXTINCTION), {}, r_v), strict=True))


def _v_over_colour(extinction: Mapping[str, float]) -> float:
    return _at_v(extinction) / (extinction["ps1_g"] - extinction["ps1_r"])


def _r_v_of(extinction: Mapping[str, float]) -> float:
    """The `r_v` that gives a vector's values in the paper's bands, or the standard one if none does."""
    known = {band: value for band, value in extinction.items() if band in EXTINCTION}
    if len(known) <= 2 or _same(known, EXTINCTION):  # any g and r that differ by 0.901 fit some `r_v`
        return STANDARD_R_V
    from scipy.optimize import brentq  # slow to import, and seldom needed

    band = next(iter(known))
    try:
        r_v = brentq(lambda r_v: _tilted(r_v)[band] - known[band], *R_V_RANGE)
    except ValueError:
        return STANDARD_R_V
    return r_v if _same(known, _tilted(r_v)) else STANDARD_R_V


def _further_units(extinction: Mapping[str, float], r_v: float, source: str) -> dict[str, Unit]:
    """A_0, and the bands of Gaia and WISE. A band that the map's own vector has keeps its value.

    The rest differ from `STANDARD_EXTINCTION` as the paper's bands of like extinction differ from table 1.
    """
    in_this_map = _tilted(r_v) | dict(extinction)
    bands = list(reversed(EXTINCTION))  # so that their extinctions rise
    standard = [EXTINCTION[band] for band in bands]
    ratios = [in_this_map[band] / EXTINCTION[band] for band in bands]
    scales = np.interp(list(STANDARD_EXTINCTION.values()), standard, ratios).tolist()

    further = {}
    for (name, value), scale in zip(STANDARD_EXTINCTION.items(), scales, strict=True):
        origin = gaia_law.SOURCE if name in GAIA_BANDS else _CURVE_SOURCE
        further[name] = Unit(round(value * scale, DECIMALS), f"{origin}, scaled to {source}", name not in GAIA_BANDS)
    further |= {band: Unit(value, source) for band, value in extinction.items()}
    for colour, (blue_band, red_band) in COLOURS.items():
        blue = further[blue_band]
        red = further[red_band]
        excess = round(blue.factor - red.factor, DECIMALS)
        sources = " less ".join(dict.fromkeys([blue.source, red.source]))
        further.setdefault(colour, Unit(excess, sources, blue.is_linear and red.is_linear))
    return further


def units(
    extinction: Mapping[str, float] = EXTINCTION,
    r_v: float | None = None,
    source: str = "the extinction vector stored in the map",
) -> dict[str, Unit]:
    """List every unit that a map can be given in.

    A band's extinction is A = E R (Green et al. 2019, Eq. 5). The paper's vector has no B or V, but its E is on the
    scale of table 6, which supplies them. A_V/E(B − V) is then 3.1, and it grows in proportion to `r_v`.

    Args:
        extinction: The vector R with which the map was made, by band.
        r_v: The setting that tilted it. By default it is found from the vector.
        source: Where the vector comes from, unless it is the paper's.

    Returns:
        By name: "E"; then "E(g-r)", "E(B-V)" and "A_V", if the vector has g and r; then its bands; then "A_0",
        and the bands of Gaia and WISE.
    """
    known = {"E": Unit(1.0, OWN_UNIT)}
    if _same(extinction, EXTINCTION):
        extinction = EXTINCTION  # with the bands that the map did not use
        source = "Green et al. (2019), table 1"
    r_v = r_v or _r_v_of(extinction)
    if "ps1_g" in extinction and "ps1_r" in extinction:
        g_r = extinction["ps1_g"] - extinction["ps1_r"]  # Eq. 30: 0.901 for the paper's vector
        b_v = g_r * (_LANDOLT_B - _LANDOLT_V) / (_PS1_G - _PS1_R)
        # The tilt moves V by more than R_V says, since it also moves the grey term that A_H/A_Ks fixes.
        tilt = _v_over_colour(_tilted(r_v)) / _v_over_colour(EXTINCTION)
        untilted_a_v = _LANDOLT_V * _at_v(extinction) / _at_v(EXTINCTION) / tilt
        a_v = untilted_a_v * r_v / STANDARD_R_V
        scaled_source = f"Schlafly & Finkbeiner (2011), table 6, matched in g and r to {source}"
        known["E(g-r)"] = Unit(round(g_r, DECIMALS), source)
        known["E(B-V)"] = Unit(round(b_v, DECIMALS), scaled_source)
        known["A_V"] = Unit(round(a_v, DECIMALS), scaled_source)
    known |= {band: Unit(value, source) for band, value in extinction.items()}
    return known | _further_units(extinction, r_v, source)


def stored_vector(attributes: Mapping[str, Any]) -> dict[str, float]:
    """The extinction vector that a map records, by band."""
    bands = [band.decode() if isinstance(band, bytes) else str(band) for band in attributes["bands"]]
    return dict(zip(bands, map(float, attributes["extinction"]), strict=True))


def units_at(attributes: Mapping[str, Any], r_v: float) -> dict[str, Unit]:
    """The `units` at a place of fitted `r_v`. Such a map records its vector at the standard R_V."""
    return _units_at(tuple(stored_vector(attributes).items()), r_v)


@lru_cache(_ZONES_HELD)
def _units_at(vector: tuple[tuple[str, float], ...], r_v: float) -> dict[str, Unit]:
    standard = dict(vector)
    if _same(standard, EXTINCTION):
        standard = EXTINCTION
    tilted = dict(zip(standard, map(float, extinction_vector(list(standard), standard, r_v)), strict=True))
    return units(tilted, r_v, "the map's extinction vector, tilted to the R_V of each place")


def r_v_of_map(attributes: Mapping[str, Any], provenance: Mapping[str, Any]) -> float:
    """The R_V of a map that has one for all its sightlines: as it was set, or else as its vector tells."""
    if "extinction" not in attributes:
        return STANDARD_R_V
    r_v = (provenance["settings"] or {}).get("r_v")
    return STANDARD_R_V if r_v == "auto" else r_v or _r_v_of(stored_vector(attributes))


def units_of_map(attributes: Mapping[str, Any], provenance: Mapping[str, Any], bins: Bins) -> dict[str, Unit]:
    """The `units` of a map. One that records no vector is taken for a published map, which its bins tell apart."""
    if "extinction" in attributes:
        return units(stored_vector(attributes), r_v_of_map(attributes, provenance))
    if len(bins) == OLDER_MAPS_BINS:
        return units() | {band: Unit(value, _BAYESTAR17_SOURCE) for band, value in _BAYESTAR17.items()}
    return units()


def find_unit(name: UnitLike, known: Mapping[str, Unit], r_v: float, owner: object) -> Unit:
    """One of the `known` units, or else a wavelength or a filter at that `r_v`. Messages name the map, `owner`."""
    name = GAIA_FILTERS.get(str(name), name)
    if isinstance(name, str) and name in known:
        if known[name].source == _BAYESTAR17_SOURCE:
            _warn_of_older_map(str(owner), name, known[name].factor)
        return known[name]
    passband = passband_named(name) if isinstance(name, str) else name
    if passband is None:
        raise InputError(
            f"{owner} cannot be given in the unit {name!r}; use one of {', '.join(known)}, "
            "a wavelength such as '5500 AA', or a filter of speclite such as 'sdss2010-g'."
        )
    from bayestar_wf.maps.curve import SOURCE, extinction_in  # slow to import, and seldom needed

    return Unit(round(extinction_in(passband, r_v), DECIMALS), SOURCE)


@lru_cache
def _warn_of_older_map(owner: str, name: str, factor: float) -> None:
    """Once for each map and band."""
    logger.warning(
        "%s has %d bins and records no extinction vector, so it is taken for Bayestar17, whose %s is %g E; "
        "if it is Bayestar15, ask for E and apply table 6 of Schlafly & Finkbeiner (2011).",
        owner,
        OLDER_MAPS_BINS,
        name,
        factor,
    )
