"""The observations of a tile's stars, and their fits."""

from functools import lru_cache

import numpy as np

from bayestar_wf.io.files import PathLike
from bayestar_wf.model.galaxy import Direction
from bayestar_wf.sky.keys import split_key
from bayestar_wf.stages.row_files import read_rows, slices
from bayestar_wf.stages.star_files import PARALLAX, QUOTED, measurements, numbers, quotations, read_stars
from bayestar_wf.stars.clusters import cluster_factor
from bayestar_wf.stars.estimates import N_DRAWS, Estimates, compute_estimates, summarise_draws
from bayestar_wf.stars.library import Library
from bayestar_wf.stars.observations import Observations
from bayestar_wf.stars.quoted import Quoted
from bayestar_wf.stars.smoothing import Scatter
from bayestar_wf.stars.surfaces import Surfaces, compute_surfaces
from bayestar_wf.stars.templates import Templates
from bayestar_wf.stars.thinning import thinned
from bayestar_wf.traits.values import Traits

_ZONES_HELD = 4  # sightlines come zone by zone, but threads overlap


class TileStars:
    """A tile's stars, sightline by sightline.

    Attributes:
        table: The catalogue's rows, in order of sightline.
        are_quoted: Whether they hold estimates of distance and reddening, rather than magnitudes.
        templates: The run's, before any zone's traits change them.
        keys: The sightlines' keys, (sightline,).
        rows: Each sightline's rows of `table`.
    """

    def __init__(self, stars: PathLike, sightlines: PathLike, templates: PathLike, error_floor: float) -> None:
        self.table = read_stars(stars)
        self.are_quoted = set(QUOTED) <= set(self.table.column_names)
        self.templates = Templates.load(templates)
        self._few = thinned(self.templates)
        self._error_floor = error_floor
        self.keys, self._directions, n_stars = read_rows(sightlines, "key", "direction", "n_stars")
        self.rows = slices(n_stars)
        self._adapted = lru_cache(_ZONES_HELD)(self._adapt)

    def crowding(self, i: int) -> np.ndarray:
        """The factor on sightline i's prior for its star clusters, (bin,). Quoted distances have had their prior."""
        return cluster_factor(np.zeros((0, 2)) if self.are_quoted else numbers(self.table[self.rows[i]], PARALLAX))

    def surfaces(self, i: int, traits: Traits, chi2_limit: float, crowding: np.ndarray | None) -> Surfaces:
        """The surfaces of sightline i's stars, given its `traits` and any `crowding`."""
        if self.are_quoted:
            return self._quoted(i).surfaces(self._scatter(i, traits))
        return compute_surfaces(*self._sightline(i, traits), chi2_limit, crowding)

    def estimates(
        self,
        i: int,
        traits: Traits,
        profiles: np.ndarray,
        outlier_fraction: float,
        n_samples: int,
        rng: np.random.Generator,
        count_factor: np.ndarray | None,
    ) -> Estimates:
        """Their parameters; see `compute_estimates`."""
        rest = (profiles, outlier_fraction, n_samples, rng, count_factor)
        if self.are_quoted:
            return summarise_draws(self._quoted(i).draws(N_DRAWS, rng), self._scatter(i, traits), *rest)
        library, stars, direction, scatter = self._sightline(i, traits)
        return compute_estimates(library, stars, direction, scatter, *rest)

    def _quoted(self, i: int) -> Quoted:
        return Quoted.of(quotations(self.table[self.rows[i]]), self._error_floor)

    def _scatter(self, i: int, traits: Traits) -> Scatter:
        nside, _ = split_key(self.keys[i])
        return traits.scatter(int(nside))

    def _sightline(self, i: int, traits: Traits) -> tuple[Library, Observations, Direction, Scatter]:
        library, templates = self._adapted(traits)
        magnitude, error, parallax = measurements(self.table[self.rows[i]], self.templates.bands)
        stars = Observations.of(magnitude, error, parallax, templates, self._error_floor)
        return library, stars, Direction(*self._directions[i]), self._scatter(i, traits)

    def _adapt(self, traits: Traits) -> tuple[Library, Templates]:
        templates = traits.adapt(self.templates)
        library = Library.of(templates)
        if self._few.is_thinned:
            library = library.with_thinned(traits.adapt(self._few))
        return library, templates
