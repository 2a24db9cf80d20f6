"""The units of one map, which follow the extinction vector that it records and the R_V of each sightline."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bayestar_wf.errors import InputError
from bayestar_wf.maps.bins import Bins
from bayestar_wf.maps.listings import Listing
from bayestar_wf.maps.units import (
    OWN_UNIT,
    Unit,
    UnitLike,
    find_unit,
    r_v_of_map,
    stored_vector,
    units_at,
    units_of_map,
)

MOST_R_V = 1000
R_V_STEP = 0.005
"""Each value of R_V costs its own conversion of units. So a map with more than those has them rounded to this."""


class Conversion(NamedTuple):
    """A unit at some places, whose R_V may differ."""

    factors: Any
    """Its value at E = 1, in mag: one number for all the places, or an array with one for each."""
    typical: float
    """Their median."""
    source: str
    """Where they come from."""


class MapUnits:
    """What turns a map's E into other measures of dust. Nothing is read until it is asked for.

    Args:
        path: The map's file, for messages.
        attributes: Its HDF5 attributes.
        provenance: What made it.
        bins: Its distance bins, which tell the published maps apart.
        traits: Its table `/traits`, if it has one.
    """

    def __init__(
        self,
        path: Path,
        attributes: Mapping[str, Any],
        provenance: Mapping[str, Any],
        bins: Bins,
        traits: Listing | None,
    ) -> None:
        self._path = path
        self._attributes = attributes
        self._provenance = provenance
        self._bins = bins
        self._traits = traits
        self._by_r_v: dict[UnitLike, np.ndarray] = {}

    @property
    def bands(self) -> list[str]:
        """Those of the extinction vector that the map records, if any."""
        return list(stored_vector(self._attributes)) if "extinction" in self._attributes else []

    @cached_property
    def fitted_r_v(self) -> np.ndarray | None:
        """Each sightline's R_V, (row,), or None if one extinction vector served them all."""
        if self._traits is None:
            return None
        r_v, error = self._traits.columns(["r_v", "r_v_error"], np.float64)
        return None if np.isnan(error).all() else r_v

    @property
    def is_fitted(self) -> bool:
        """Whether R_V was fitted, so that a unit differs from place to place."""
        return self.fitted_r_v is not None

    @cached_property
    def r_v(self) -> float:
        """The R_V of the extinction vector; or, if that was fitted, the median."""
        if self.fitted_r_v is not None:
            return float(np.median(self.fitted_r_v))
        return r_v_of_map(self._attributes, self._provenance)

    @cached_property
    def named(self) -> dict[str, Unit]:
        """The units that are known by name, at `r_v`."""
        if self.is_fitted:
            return units_at(self._attributes, self.r_v)
        return units_of_map(self._attributes, self._provenance, self._bins)

    def find(self, name: UnitLike) -> Unit:
        """The unit `name`, such as "A_V" or "sdss2010-g", at `r_v`. An unknown one is an `InputError`."""
        return Unit(1.0, OWN_UNIT) if name == "E" else find_unit(name, self.named, self.r_v, self._path)

    def factors(self, name: UnitLike, rows: np.ndarray) -> Any:
        """The unit `name` at E = 1, in mag: one number for the whole map, or one for each of the sightlines `rows`."""
        if name == "E" or not self.is_fitted:
            return self.find(name).factor
        values, which = self._distinct_r_v
        wanted = which.take(rows)  # a place outside the map gets any
        is_wanted = np.bincount(wanted.ravel(), minlength=len(values)) > 0
        known = self._by_r_v.setdefault(name, np.full(len(values), np.nan))
        for i in np.flatnonzero(is_wanted & np.isnan(known)):
            known[i] = find_unit(name, units_at(self._attributes, values[i]), values[i], self._path).factor
        return known.take(wanted)

    def at_unit_e(self, name: UnitLike, rows: np.ndarray) -> Conversion:
        """`factors`, with their median inside the map and their source."""
        typical, source, _ = self.find(name)
        factors = self.factors(name, rows)
        is_inside = rows >= 0
        if np.ndim(factors) and is_inside.any():
            typical = float(np.median(factors[is_inside]))
        return Conversion(factors, typical, source)

    def conversion(self, name: UnitLike, rows: np.ndarray) -> Conversion:
        """`at_unit_e`, for a use that needs a unit proportional to E. Any other is an `InputError`."""
        if not self.find(name).is_linear:
            raise InputError(
                f"{self._path} gives {name} only as the total out to a place, as it is not proportional to the dust; "
                "ask for A_0 here, or query the places."
            )
        return self.at_unit_e(name, rows)

    @cached_property
    def _distinct_r_v(self) -> tuple[np.ndarray, np.ndarray]:
        """The fitted values, of which a zone's sightlines share one; and the index of each sightline's among them."""
        assert self.fitted_r_v is not None
        values = np.unique(self.fitted_r_v)
        which = np.searchsorted(values, self.fitted_r_v).astype(np.int32)
        if len(values) > MOST_R_V:
            values, rounded = np.unique(np.round(values / R_V_STEP) * R_V_STEP, return_inverse=True)
            which = rounded.astype(np.int32)[which]
        return values, which
