"""The class by which users ask a map questions."""

from collections.abc import Mapping
from copy import deepcopy
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.table import Column, Table

from bayestar_wf.errors import InputError
from bayestar_wf.interface import summary
from bayestar_wf.interface.arguments import Located
from bayestar_wf.interface.opening import each_source, open_map, reopen
from bayestar_wf.io import memory, values
from bayestar_wf.io.places import Places
from bayestar_wf.io.tables import read_table
from bayestar_wf.maps.combining import Question
from bayestar_wf.maps.gaia_law import SOLAR_COLOR
from bayestar_wf.maps.mapfile import MapFile
from bayestar_wf.maps.passbands import as_unit
from bayestar_wf.maps.query import aperture_clouds, named, query_table, samples_of, sightline_table, with_usable_colors
from bayestar_wf.model.grid import distance as distance_at

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from bayestar_wf.adapters.dustmaps import DustmapsQuery
    from bayestar_wf.adapters.mwdust import MwdustMap


class DustMap:
    """A 3D dust map: samples of the reddening out to each distance, along each of its sightlines.

    The file is not loaded. Each call reads the sightlines that it needs, so ask for many places at once. A `DustMap`
    can be pickled, which stores only its paths, and used from many threads or processes.

    Args:
        path: A map in the Bayestar layout: a run's `results/maps/map.h5`, or the published `bayestar2019.h5`; or a
            run's directory. A list of paths or of `DustMap`s makes them one. At each place the first whose status is
            "ok" then answers, or else the first that covers it.

    Raises:
        InputError: A file cannot be read, or is not such a map.

    Examples:
        >>> dust = DustMap("results/maps/map.h5")
        >>> orion = SkyCoord(204.7 * u.deg, -19.2 * u.deg, distance=[300, 800] * u.pc, frame="galactic")
        >>> extinction = dust.query(orion, unit="A_V")["p50"]
        >>> distances = dust.clouds(orion[0], 0.5 * u.deg)["distance"]
    """

    def __init__(self, path: Any) -> None:
        sources = list(each_source(path, DustMap))
        if not sources:
            raise InputError("The list of maps is empty; name at least one.")
        self._maps = [dust for one in sources for dust in (one._maps if isinstance(one, DustMap) else [open_map(one)])]
        self._editions = [dust.edition for dust in self._maps]

    @cached_property
    def _maps(self) -> list[MapFile]:
        """After unpickling, the files are opened at the first question. An error sooner would hang a `Pool`."""
        return [reopen(edition) for edition in self._editions]

    def __getstate__(self) -> dict[str, Any]:
        return {"_editions": self._editions}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)

    def __repr__(self) -> str:
        return f"<DustMap {'; then '.join(map(summary.in_a_line, self._maps))}>"

    def _repr_html_(self) -> str:
        return summary.as_html(self._maps)

    @property
    def paths(self) -> list[Path]:
        """The map's file, or those of the maps that it combines."""
        return [edition.path for edition in self._editions]

    @property
    def n_samples(self) -> int:
        """How many samples each sightline has; of several maps, the most."""
        return max(dust.n_samples for dust in self._maps)

    @property
    def distances(self) -> u.Quantity:
        """The near edge of each distance bin, in pc; of several maps, those of the one that has the most."""
        return distance_at(max((dust.bins.edges for dust in self._maps), key=len)) * u.pc

    @property
    def provenance(self) -> dict[str, Any]:
        """What made the map. A published map, or one from release 0.1, has None for all but `unit`.

        - `version`: of bayestar-wf.
        - `settings`: all that can change the map, as in a config.
        - `inputs`: the SHA-256 of each file, by its setting: "catalog", "ps1", "tmass", "gaia", or a template's.
        - `unit`: of the stored reddening. It is "E", for which the paper has E(g − r) = 0.901 E.

        Several maps as one have None too, and a list of their own records under `maps`.
        """
        first, *others = records = [deepcopy(dust.provenance) for dust in self._maps]
        return dict.fromkeys(first) | {"unit": first["unit"], "maps": records} if others else first

    def query(self, coords: Any, unit: Any = "E", *, color: Any = None, distance_error: Any = None) -> Table:
        """Give the reddening between the Sun and each place, with its uncertainty and the dust's density there.

        A place takes the value of the pixel and the distance bin that hold it. Only maps with coarser bins, Bayestar15
        and Bayestar17, are interpolated in distance. Nearer than the first bin, reddening falls linearly to 0 at the
        Sun. Past the last, it stays constant.

        Args:
            coords: Places with distances: a `SkyCoord` in any frame and of any shape, or a table with `l`, `b` or
                `ra`, `dec`, and `distance`. A table is a DataFrame, an astropy table or a file, in degrees and pc
                unless it states other units. A place with a masked or missing value is "outside_map".
            unit: What the magnitudes measure: "E", the map's own unit; "E(g-r)", which is 0.901 E for the paper's
                extinction vector (Green et al. 2019, Eq. 30); "E(B-V)"; "A_V"; "A_0", at 5,500 Å; a band such as
                "ps1_g" or "gaia_g", for the extinction in it (Eq. 5); "gaia_bp_rp", for that colour's excess; a
                wavelength, such as `656 * u.nm`; or a filter of speclite, as an object or by a name such as
                "sdss2010-g". If the map's R_V was fitted, each place has its own.
            color: The stars' intrinsic BP − RP in mag: one number, one for each place, or a column's name. It matters
                only in Gaia's bands. By default, and where it is missing, it is the Sun's 0.82.
            distance_error: The standard deviation of the distances: a length, one for each place, or a column's name.
                The percentiles are then over a Gaussian in distance too, which is cut off at the Sun.

        Returns:
            A row for each place, in flattened order. `meta` has the `unit`, its `factor` and that factor's `source`.
                Where R_V was fitted, the `factor` is the median over the places. In Gaia's bands it is the Sun's
                value at E = 1.

                - `p16`, `p50`, `p84`: percentiles of the map's samples, in mag.
                - `error`: (p84 − p16) / 2, in mag. Only a joint pass's samples include a systematic error.
                - `density`: the growth of the median with distance, in mag/kpc.
                - `unit`: as it was given.
                - `status`: the first that applies of "outside_map", "not_converged", "too_few_stars", "too_near",
                  "too_far" and "ok". Values are NaN only for "outside_map".
                - `map`: only of several maps, the index of the one that answered, or −1.

        Raises:
            InputError: `coords` are not places with distances, the map has no such `unit`, another argument does not
                fit the places, or the file is damaged or has changed since it was opened.
        """
        places = Located(coords, named(self._maps))
        s_error = places.errors(distance_error, "distance_error", u.pc, "give lengths of 0 or more, as in 50 * u.pc")
        question = _question(places, color)._replace(s_error=places.each(s_error, "distance_error"))
        return query_table(self._maps, question, as_unit(unit))

    def samples(self, coords: Any, unit: Any = "E", *, color: Any = None) -> u.Quantity:
        """Give every sample of the reddening between the Sun and each place.

        Sample k is one profile along a sightline and, in a joint map, one draw for all the sightlines of a block. So
        `samples[..., k]` is a possible sky, as a simulation needs.

        Args:
            coords: Places with distances, as for `query`.
            unit: What the magnitudes measure, as for `query`.
            color: The stars' intrinsic BP − RP, as for `query`.

        Returns:
            Magnitudes, shaped as the places with the samples last. They are NaN outside the map, and `query` gives
                each place's status. Of several maps, one that has fewer samples repeats them.
        """
        places = Located(coords, named(self._maps))
        samples = samples_of(self._maps, _question(places, color), as_unit(unit))
        return samples.reshape(*places.shape, self.n_samples) << u.mag

    def best_fit(self, coords: Any, unit: Any = "E", *, color: Any = None) -> u.Quantity:
        """Give the reddening out to each place along its sightline's most probable profile.

        Args:
            coords: Places with distances, as for `query`.
            unit: What the magnitudes measure, as for `query`.
            color: The stars' intrinsic BP − RP, as for `query`.

        Returns:
            Magnitudes, shaped as the places, and NaN outside the map.
        """
        places = Located(coords, named(self._maps))
        best = samples_of(self._maps, _question(places, color), as_unit(unit), best_fit=True)
        return best.reshape(places.shape) << u.mag

    def profile(self, coord: Any, unit: Any = "E", *, color: Any = None) -> Table:
        """Give the reddening at each of the map's distances, in one direction or in many.

        Args:
            coord: Directions, as for `query`. Their distances, if they have any, are not used.
            unit: What the magnitudes measure, as for `query`.
            color: The stars' intrinsic BP − RP, as for `query`.

        Returns:
            A row for each of the 120 `distances`: that `distance` in pc, and what `query` gives there. For an array
                of directions, each cell has their shape, so that `profile["p50"][:, i]` is the ith one's.
        """
        places = Located(coord, named(self._maps), with_distance=False)
        flat = query_table(self._maps, self._along(places, unit, color), as_unit(unit))
        shape = (len(self.distances), *places.shape)
        columns = [Column(self.distances, "distance", description="the near edge of the bin")]
        columns += [column.reshape(shape) for column in flat.values()]
        return Table(columns, meta=flat.meta, copy=False)

    def _along(self, places: Located, unit: Any, color: Any) -> Question:
        """The question of each direction at each of the map's distances, in the order (distance, direction)."""
        once = with_usable_colors(self._maps, _question(places, color), as_unit(unit))._replace(s=0.0)
        repeated = once.take(np.tile(np.arange(len(once.l)), len(self.distances)))
        return repeated._replace(s=np.repeat(self.distances.value, len(once.l)))

    def distance_to(
        self,
        coords: Any,
        reddening: Any,
        error: Any = None,
        unit: Any = "E",
        *,
        color: Any = None,
        scatter: float | None = None,
    ) -> Table:
        """Give the distance of stars whose reddening is known, with a prior that is flat in distance modulus.

        A star can only be placed between clouds. So the interval is as wide as the gap, and for a star in front of
        all the dust it starts at the map's first distance, 63 pc.

        Args:
            coords: Directions, as for `query`. Their distances, if they have any, are not used.
            reddening: In mag of `unit`: numbers that broadcast with the directions, or a column's name.
            error: Its standard deviation, likewise. By default it is 0.
            unit: What the magnitudes measure, as for `query`.
            color: The stars' intrinsic BP − RP, as for `query`.
            scatter: The scatter of stars' reddenings about their pixel's, as a share of it. By default it is the
                map's own `pixel_scatter`, or 0 for a map that records none, such as a published one.

        Returns:
            A row for each star, in flattened order, with `meta` as for `query`.

                - `p16`, `p50`, `p84`: percentiles of the distance, in pc.
                - `error`: (p84 − p16) / 2, in pc.
                - `status`: "lower_limit" if the star may be behind all the map's dust. `p84` is then infinite, and the
                  other two owe much to the prior. Otherwise it is as for `query`, at `p50`. A star whose reddening
                  is missing is "outside_map".
        """
        from bayestar_wf.maps.inverse import distance_table  # slow to import, as it has a kernel

        places = Located(coords, named(self._maps), with_distance=False)
        measured = places.values(reddening, "reddening", u.mag, "give each star's, and name its `unit`")
        errors = places.errors(error, "error", u.mag, "give standard deviations of 0 or more")
        places.widen(measured, errors, _colors(places, color))
        question = _question(places, color)._replace(
            magnitudes=np.broadcast_to(places.each(measured, "reddening"), places.l.size),
            magnitudes_error=places.each(errors, "error"),
        )
        return distance_table(self._maps, question, as_unit(unit), _share(scatter))

    def deredden(self, table: Any, bands: Mapping[str, Any] | None = None, *, scatter: float | None = None) -> Any:
        """Remove the extinction from a table's magnitudes.

        Each error joins the photometry's, the map's, the distance's, and the scatter of stars within a pixel. In
        Gaia's bands, each star's intrinsic colour is solved for from its observed BP − RP.

        Args:
            table: Stars, with places as for `query`, and perhaps `distance_err`. A band is known by our name for it,
                such as `ps1_g` or `gaia_bp_rp`, or by its archive's, such as `phot_g_mean_mag` or `j_m`.
            bands: For any other columns, the unit that each is dimmed in, as in `{"Vmag": "bessell-V"}`.
            scatter: As for `distance_to`.

        Returns:
            A new DataFrame if `table` is one, and else a new astropy table. It has all the rows and columns, and then
                these. A value is masked, or NaN, where the magnitude is missing or the star is outside the map.

                - `BAND_0`, `BAND_0_err`: for each band, under our name or that in `bands`, in mag. Gaia's BP and RP
                  bring `gaia_bp_rp_0` too.
                - `reddening`, `reddening_err`: the star's E and its error, which all the bands share.
                - `status`, and of several maps `map`: as for `query`.

        Raises:
            InputError: The table lacks places or has no known band, or a column holds something else than numbers.
        """
        from bayestar_wf.interface.dereddening import dereddened_columns  # which knows the surveys' dialects

        given = table if memory.is_path(table) else memory.as_table(table)
        places = Places(given, ["distance"])
        added = dereddened_columns(self._maps, places, bands, _share(scatter))
        return memory.with_columns(_with_types(places) if memory.is_path(given) else given, added)

    def sightlines(self, coords: Any) -> Table:
        """Tell which sightline holds each direction, and how far it can be trusted.

        Args:
            coords: Directions, as for `query`. Their distances, if they have any, are not used.

        Returns:
            A row for each direction, in flattened order: `nside`, `healpix_index`, `converged`, `DM_reliable_min` and
                `DM_reliable_max`, from the first map that covers it. Outside, they are 0, −1, False and NaN.
        """
        places = Located(coords, named(self._maps), with_distance=False)
        return sightline_table(self._maps, places.l.ravel(), places.b.ravel())

    def clouds(self, centre: Any, radius: u.Quantity, unit: Any = "E") -> Table:
        """Find the clouds toward a circle on the sky, and measure their distances.

        A cloud is a step in the mean profile of the sightlines in that aperture. Errors come from the joint samples.
        A map without a joint pass has its sightlines redrawn as if they were independent, which gives lower limits.
        Of several maps, the first that covers the centre is used.

        Args:
            centre: One direction, in any frame. Its distance, if it has one, is not used.
            radius: An angle. The aperture has the sightlines centred within it, and the one that holds `centre`.
            unit: What the magnitudes measure, as for `query`, but not in Gaia's bands.

        Returns:
            A row for each cloud, nearest first, or none. `meta` is as for `query`, with the number of `sightlines`.

                - `distance`, `distance_error`: where half of the cloud is passed, and its 1σ error, in pc.
                - `thickness`: the depth that holds the cloud's middle 68%, the map's blur included, in pc.
                - `reddening`, `reddening_error`: the cloud's, averaged over the aperture, and its 1σ error, in mag.
                - `unit`: as it was given.
                - `status`: the commonest status of the sightlines at that distance, as for `query`.

        Raises:
            InputError: The aperture is not one centre and an angle, or has no sightline; or the map has no such `unit`.
        """
        place = Located(centre, named(self._maps), with_distance=False)
        if place.l.size != 1 or not _is_one(radius, u.deg):
            raise InputError(
                f"A patch of {named(self._maps)} is one centre and an angle of 0 or more; "
                "call clouds(centre, 0.5 * u.deg), for instance."
            )
        return aperture_clouds(self._maps, place.l.item(), place.b.item(), radius.to(u.deg).item().value, as_unit(unit))

    def as_dustmaps(self, unit: Any = "E") -> "DustmapsQuery":
        """The same map as a query object of the package `dustmaps`, which behaves as its `BayestarQuery`.

        Args:
            unit: What the magnitudes measure, as for `query`.
        """
        from bayestar_wf.adapters.dustmaps import DustmapsQuery  # which needs that package

        return DustmapsQuery(self, unit)

    def as_mwdust(self, filter: str | None = None, sf10: bool = True) -> "MwdustMap":
        """The same map as one of the package `mwdust`, which behaves as its `Green19`.

        Args:
            filter: One of mwdust's, such as "2MASS H", for the extinction in it. By default the map's own E is given.
            sf10: Whether mwdust's filters take the factors of Schlafly & Finkbeiner (2011).
        """
        from bayestar_wf.adapters.mwdust import MwdustMap  # likewise

        return MwdustMap(self, filter, sf10)

    def plot_profile(self, coord: Any, unit: Any = "E", *, color: Any = None, ax: "Axes | None" = None) -> "Axes":
        """Draw the reddening against distance in one direction: the median, its 68% interval and some samples.

        Args:
            coord: One direction. Its distance, if it has one, is not used.
            unit: What the magnitudes measure, as for `query`.
            color: The star's intrinsic BP − RP, as for `query`.
            ax: Where to draw. By default a new figure is made.

        Returns:
            The axes. Distances at which the map is unreliable are shaded.
        """
        from bayestar_wf.interface import pictures  # slow to import

        place = Located(coord, named(self._maps), with_distance=False)
        if place.l.size != 1:
            raise InputError(f"A profile is drawn in one direction, not {place.l.size}; choose one, as in coords[0].")
        where = f"({place.l.item():.2f}°, {place.b.item():.2f}°)"
        question = self._along(place, unit, color)
        profile = query_table(self._maps, question, as_unit(unit))
        if np.isnan(profile["p50"]).all():
            raise InputError(
                f"{named(self._maps)} has no sightline at (l, b) = {where}; see `plot_sky` for where it has."
            )
        profile["distance"] = self.distances
        ax = pictures.axes_or_new(ax)
        in_steps = not all(dust.bins.interpolated for dust in self._maps)
        pictures.draw_profile(ax, profile, samples_of(self._maps, question, as_unit(unit)), in_steps)
        ax.set_title(f"$(l, b)$ = {where}".replace("-", "−"))
        return ax

    def plot_sky(self, distance: u.Quantity, unit: Any = "E", *, color: Any = None, ax: "Axes | None" = None) -> "Axes":
        """Draw the median reddening out to one distance, over all the sky that the map covers.

        Args:
            distance: A length.
            unit: What the magnitudes measure, as for `query`.
            color: The stars' intrinsic BP − RP: one number.
            ax: Where to draw. By default a new figure is made.

        Returns:
            The axes. Sightlines that are unreliable at that distance are hatched.
        """
        from bayestar_wf.interface import pictures  # slow to import

        if not _is_one(distance, u.pc):
            raise InputError(
                f"The sky is drawn at one distance, not at {distance!s:.40}; give a length, as in 1 * u.kpc."
            )
        if not (isinstance(color, Real | None) or (isinstance(color, u.Quantity) and _is_one(abs(color), u.mag))):
            raise InputError(f"`color` is the stars' intrinsic BP − RP, and cannot be {color!r:.40}; give one number.")
        s = distance.to(u.pc).item().value
        colors = SOLAR_COLOR if color is None else u.Quantity(color, u.mag).value

        def ask(l: np.ndarray, b: np.ndarray) -> Table:
            return query_table(self._maps, Question(l, b, np.full(len(l), s), colors=colors), as_unit(unit))

        ask(np.zeros(0), np.zeros(0))  # a wrong unit should leave no empty figure
        ax = pictures.axes_or_new(ax)
        pictures.draw_sky(ax, pictures.view_of_maps(self._maps), ask, f"Out to {s:,.0f} pc")
        return ax


def _with_types(places: Places) -> Table:
    """The table that was read from a file, which may hold others. Only a text file is read again, for its types."""
    is_text = all(map(values.is_text, places.table.columns))
    return memory.to_astropy(read_table(places.path) if is_text else places.table)


def _colors(places: Located, color: Any) -> np.ndarray:
    return places.values(SOLAR_COLOR if color is None else color, "color", u.mag, "give the stars' intrinsic BP − RP")


def _question(places: Located, color: Any) -> Question:
    s = places.s.ravel() if places.s.shape == places.shape else 0.0
    return Question(places.l.ravel(), places.b.ravel(), s, colors=places.each(_colors(places, color), "color"))


def _is_one(given: Any, unit: u.UnitBase) -> bool:
    """Whether `given` is one quantity of that kind, and 0 or more."""
    return isinstance(given, u.Quantity) and given.unit.is_equivalent(unit) and given.size == 1 and bool(given >= 0)


def _share(scatter: Any) -> float | None:
    if scatter is not None and not (isinstance(scatter, Real) and 0 <= float(scatter) <= 1):
        raise InputError(
            f"`scatter` cannot be {scatter!r:.40}; give a share of the reddening from 0 to 1, such as 0.1."
        )
    return None if scatter is None else float(scatter)
