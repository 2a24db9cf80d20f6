"""The likelihood of each sightline in a tile, from its stored surfaces and table of selection."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np

from bayestar_wf.io.files import PathLike
from bayestar_wf.model.grid import N_MU
from bayestar_wf.selection.counts import Selection, listed_stars, normalised
from bayestar_wf.sightlines.likelihood import Likelihood
from bayestar_wf.sky.keys import split_key
from bayestar_wf.stages.row_files import Rows, open_rows, read_rows, read_traits, slices
from bayestar_wf.stages.selection_tables import Table, TileSelection
from bayestar_wf.stages.surface_files import StoredSurfaces
from bayestar_wf.stars.knots import unpack
from bayestar_wf.traits.values import Traits

_TABLES_HELD = 8  # one for each thread


class TileLikelihoods:
    """Reads a tile's surfaces one sightline at a time. Sightline i is row i of the tile.

    Attributes:
        keys: The sightlines' keys, (sightline,).
        directions: Their Galactic unit vectors, (sightline, 3).
        summary: Their numbers of stars and reliable ranges, as `grid_stars` recorded them, (sightline,).
        traits: What their surfaces were made with, as rows of `TRAITS`, (sightline,).
        crowding: The factor on their priors for star clusters, (sightline, bin).
        outlier_fraction: The setting of that name.
    """

    def __init__(
        self, surfaces: Rows, sightlines: PathLike, limits: PathLike, templates: PathLike, outlier_fraction: float
    ) -> None:
        self.keys, self.directions = read_rows(sightlines, "key", "direction")
        self.summary = surfaces("summary")
        self.traits = read_traits(surfaces)
        self.crowding = surfaces("crowding") if "crowding" in surfaces else np.ones((len(self.keys), N_MU))
        self.outlier_fraction = outlier_fraction
        self._surfaces = surfaces
        self._starts = surfaces("start")
        self._centres = surfaces("centre")
        self._packed = StoredSurfaces(surfaces)
        self._used = slices(self.summary["n_good"])
        self._selection = TileSelection(sightlines, limits, templates)
        self._stored = lru_cache(_TABLES_HELD)(self._read_table)

    def nside(self, i: int) -> int:
        """The size of sightline i's pixel."""
        nside, _ = split_key(self.keys[i])
        return int(nside)

    def stars(self, i: int, chosen: np.ndarray | None = None) -> tuple[Likelihood, np.ndarray]:
        """The likelihood of sightline i's used stars, without the selection factor.

        Args:
            i: The sightline.
            chosen: Which of its used stars to take, as a mask; by default all.

        Returns:
            The likelihood, and which of the used stars stands at each place in it. They are put in order of distance,
            so that a block of them spans few bins.
        """
        used = self._used[i]
        order = np.argsort(self._centres[used], kind="stable")
        if chosen is not None:
            order = order[chosen[order]]
        codes, spans = unpack(self._packed(i), self._starts[used][order])
        return Likelihood.of(codes, spans, len(order), self.outlier_fraction), order

    def with_selection(self, i: int, likelihood: Likelihood) -> Likelihood:
        """`likelihood` with sightline i's selection factor, if it has one."""
        listed = self.listed(i) if likelihood.n_stars else None
        if listed is None:
            return likelihood
        return likelihood.with_selection(normalised(listed, self._stored(i).ridge, self.outlier_fraction))

    def selection_at_knots(self, i: int, likelihood: Likelihood) -> Selection | None:
        """The same factor as the joint pass reads it, with the outliers apart."""
        listed = self.listed(i) if likelihood.n_stars else None
        if listed is None:
            return None
        return Selection.of(listed, self._stored(i).ridge, self.outlier_fraction)

    def listed(self, i: int) -> np.ndarray | None:
        """S of sightline i, (bin, cell), or None where the correction is off."""
        if not self._selection.applies[i]:
            return None
        listed = listed_stars(self._stored(i).listed, Traits.of(self.traits[i]).scatter(self.nside(i)))
        return listed * self.crowding[i, :, None].astype(np.float32)

    def ridge(self, i: int) -> np.ndarray | None:
        """That of all its used stars, in cells, (bin,), if the selection factor has needed it."""
        return self._stored(i).ridge if self._selection.applies[i] else None

    def _read_table(self, i: int) -> Table:
        if "listed" in self._surfaces:
            return Table._make(self._surfaces(name, i) for name in Table._fields)
        return self._selection.table(i, Traits.of(self.traits[i]), self.stars(i)[0])  # release 0.1 stored none


@contextmanager
def open_likelihoods(files: Mapping[str, Any], outlier_fraction: float) -> Iterator[TileLikelihoods]:
    """Open a tile. `files` names its `surfaces`, `sightlines` and `limits`, and the `templates`."""
    with open_rows(files["surfaces"]) as surfaces:
        yield TileLikelihoods(surfaces, files["sightlines"], files["limits"], files["templates"], outlier_fraction)
