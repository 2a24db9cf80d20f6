"""A map as a query object of the package dustmaps."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord

from bayestar_wf.adapters.reading import Source, batches
from bayestar_wf.errors import InputError
from bayestar_wf.interface.dustmap import DustMap
from bayestar_wf.maps.bins import modulus

try:
    from dustmaps import map_base
except ModuleNotFoundError as error:
    message = "DustmapsQuery needs the package dustmaps; install it with `pip install dustmaps`."
    raise ModuleNotFoundError(message, name="dustmaps") from error

MODES = ("random_sample", "random_sample_per_pix", "samples", "median", "mean", "best", "percentile")


class DustmapsQuery(map_base.DustMap):
    """A map that is called as dustmaps' `BayestarQuery` is, and has its `query_gal` and `query_equ`.

    The map is not loaded. Values are those of `DustMap`, which equal `BayestarQuery`'s at the edges of the bins.

    Args:
        dust: A `DustMap`, a map's path, or a list of either.
        unit: What the magnitudes measure, as for `DustMap.query`. `BayestarQuery` gives "E".

    Raises:
        InputError: The map cannot be opened, or has no such `unit`.

    Examples:
        >>> bayestar = DustmapsQuery("results/maps/map.h5")
        >>> bayestar.query_gal(204.7, -19.2, d=0.8, mode="median")
    """

    def __init__(self, dust: Source, unit: str = "E") -> None:
        super().__init__()
        self.dust = DustMap(dust)
        self.unit = unit
        # Asking once refuses an unknown unit here, and not in the middle of a simulation.
        self.dust.samples(SkyCoord(0 * u.deg, 0 * u.deg, distance=1 * u.kpc, frame="galactic"), unit)

    def __repr__(self) -> str:
        return f"DustmapsQuery({self.dust!r}, unit={self.unit!r})"

    @property
    def distances(self) -> u.Quantity:
        """The near edges of the bins, in kpc."""
        return self.dust.distances.to(u.kpc)

    @property
    def distmods(self) -> u.Quantity:
        """The same as distance moduli, in mag."""
        return modulus(self.dust.distances.to_value(u.pc)) * u.mag

    def query(self, coords: SkyCoord, mode: str = "random_sample", return_flags: bool = False, pct: Any = None) -> Any:
        """Give the reddening out to each place, or its whole profile if the places have no distances.

        Args:
            coords: Places in any frame and of any shape.
            mode: "random_sample", a sample drawn for each place; "random_sample_per_pix", one drawn for each
                sightline; "samples"; "median"; "mean"; "best"; or "percentile". `numpy.random.seed` fixes the draws.
            return_flags: Whether to give the flags too.
            pct: For "percentile", one or several, from 0 to 100.

        Returns:
            Magnitudes as plain float32, which are NaN outside the map. The axes are those of `coords`; then the
            samples, for "samples"; then the bins, if there are no distances; then the percentiles, if `pct` is a list.

            With `return_flags`, a pair of that and a structured array in the shape of `coords`. It has `converged`
            and `reliable_dist`, or without distances `converged`, `min_reliable_distmod` and `max_reliable_distmod`.

        Raises:
            InputError: There is no such `mode`, or `pct` is not percentiles. It is a `ValueError`, as dustmaps' is.
        """
        percents = _checked(mode, pct)
        places = _galactic(coords).reshape(-1)
        drawn = self._draw(places, mode)
        per_place = self.dust.n_samples * self._n_distances(places)
        parts = [self._reduce(places[run], mode, drawn[run], percents) for run in batches(len(places), per_place)]
        values = np.concatenate(parts).astype(np.float32, copy=False)
        values = values.reshape(coords.shape + values.shape[1:])[()]  # [()] makes a number of an array with no axes
        if return_flags:
            return values, self._flags(places).reshape(coords.shape)[()]
        return values

    def get_query_size(
        self, coords: SkyCoord, mode: str = "random_sample", return_flags: bool = False, pct: Any = None
    ) -> int:
        """How many magnitudes `query` gives for the same arguments."""
        percents = _checked(mode, pct)
        per_distance = self.dust.n_samples if mode == "samples" else percents.size
        return coords.size * self._n_distances(_galactic(coords)) * per_distance

    def _n_distances(self, places: SkyCoord) -> int:
        return 1 if _has_distance(places) else len(self.dust.distances)

    def _draw(self, places: SkyCoord, mode: str) -> np.ndarray:
        """The sample that each place takes in a random mode, (place,). As in dustmaps, NumPy's global state draws."""
        if mode == "random_sample":
            return np.random.randint(self.dust.n_samples, size=len(places))  # noqa: NPY002
        if mode == "random_sample_per_pix":
            sightlines = self.dust.sightlines(places)
            pixels = np.column_stack([sightlines["nside"], sightlines["healpix_index"]])
            distinct, which = np.unique(pixels, axis=0, return_inverse=True)
            return np.random.randint(self.dust.n_samples, size=len(distinct))[which.ravel()]  # noqa: NPY002
        return np.zeros(len(places), int)

    def _reduce(self, places: SkyCoord, mode: str, drawn: np.ndarray, percents: np.ndarray) -> np.ndarray:
        """What `query` gives for a flat run of places."""
        if not _has_distance(places):
            places = SkyCoord(places.l[:, None], places.b[:, None], distance=self.dust.distances, frame="galactic")
        if mode == "best":
            return self.dust.best_fit(places, self.unit).to_value(u.mag)
        samples = self.dust.samples(places, self.unit).to_value(u.mag)
        samples = np.moveaxis(samples, -1, 1)  # (place, sample) or (place, sample, bin)
        if mode == "samples":
            return samples
        if mode == "median":
            return np.median(samples, axis=1)
        if mode == "mean":
            return np.mean(samples, axis=1)
        if mode == "percentile":
            levels = np.percentile(samples, percents, axis=1)
            return np.moveaxis(levels, 0, -1) if percents.ndim else levels
        return samples[np.arange(len(samples)), drawn]

    def _flags(self, places: SkyCoord) -> np.ndarray:
        """dustmaps' flags of quality, (place,)."""
        sightlines = self.dust.sightlines(places)
        converged = np.asarray(sightlines["converged"], bool)
        nearest = np.asarray(sightlines["DM_reliable_min"], np.float32)
        farthest = np.asarray(sightlines["DM_reliable_max"], np.float32)
        # A sightline that is reliable nowhere has the empty range from +∞ to −∞. Only outside the map is it NaN.
        is_inside = np.asarray(sightlines["nside"]) > 0
        nearest = np.where(is_inside & ~np.isfinite(nearest), np.inf, nearest)
        farthest = np.where(is_inside & ~np.isfinite(farthest), -np.inf, farthest)
        if _has_distance(places):
            mu = modulus(places.distance.to_value(u.pc))
            in_range = (nearest <= mu) & (mu <= farthest)
            # Of several maps, `sightlines` describes the first. Where that is not reliable, a later one may answer.
            is_ok = np.asarray(self.dust.query(places)["status"] == "ok")
            columns = {"converged": converged | is_ok, "reliable_dist": in_range | is_ok}
        else:
            columns = {"converged": converged, "min_reliable_distmod": nearest, "max_reliable_distmod": farthest}
        flags = np.empty(len(places), [(name, column.dtype) for name, column in columns.items()])
        for name, column in columns.items():
            flags[name] = column
        return flags


def _galactic(coords: SkyCoord) -> SkyCoord:
    """The same places as l, b and distance, whatever their frame and representation."""
    return SkyCoord(SkyCoord(coords).galactic.frame.replicate(representation_type="spherical"))


def _has_distance(places: SkyCoord) -> bool:
    return places.distance.unit.is_equivalent(u.pc)


def _checked(mode: str, pct: Any) -> np.ndarray:
    """Refuse a bad `mode` or `pct`. Returns the percentiles, as one unused number in any other mode."""
    if mode not in MODES:
        raise InputError(f"{mode!r} is not a valid `mode`; choose one of {', '.join(MODES)}.")
    if mode != "percentile":
        return np.array(np.nan)
    try:
        percents = np.array(pct, float)
    except (TypeError, ValueError):
        percents = np.array(np.nan)
    if not np.all((percents >= 0) & (percents <= 100)):
        raise InputError(f"The mode 'percentile' was given pct={pct!r}; give a number from 0 to 100, or a list.")
    return percents
