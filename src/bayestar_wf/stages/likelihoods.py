"""The likelihood of each sightline in a tile, from its stored surfaces and limits."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from bayestar_wf.io.files import PathLike
from bayestar_wf.model.galaxy import Direction
from bayestar_wf.model.grid import N_MU
from bayestar_wf.selection.counts import Reach, Selection, coarsen, listed_stars, normalised
from bayestar_wf.sightlines.likelihood import Likelihood
from bayestar_wf.sightlines.start import ridge
from bayestar_wf.sky.keys import split_key
from bayestar_wf.stages.limit_files import read_limits
from bayestar_wf.stages.row_files import Rows, open_rows, read_rows, read_traits, slices
from bayestar_wf.stars.knots import unpack
from bayestar_wf.stars.templates import Templates
from bayestar_wf.traits.values import Traits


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
        self._bytes = slices(surfaces("n_bytes"))
        self._used = slices(self.summary["n_good"])
        self._templates_file = templates
        self._limits, self._zone_row = read_limits(limits)
        self._reaches: dict[int, Reach] = {}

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
        codes, spans = unpack(self._surfaces("data", self._bytes[i]), self._starts[used][order])
        return Likelihood.of(codes, spans, len(order), self.outlier_fraction), order

    def with_selection(self, i: int, likelihood: Likelihood) -> Likelihood:
        """`likelihood` with sightline i's selection factor, if it has one."""
        listed = self.listed(i) if likelihood.n_stars else None
        if listed is None:
            return likelihood
        return likelihood.with_selection(normalised(listed, _plausible(likelihood), self.outlier_fraction))

    def selection_at_knots(self, i: int, likelihood: Likelihood) -> Selection | None:
        """The same factor as the joint pass reads it, with the outliers apart."""
        listed = self.listed(i) if likelihood.n_stars else None
        if listed is None:
            return None
        return Selection.of(listed, _plausible(likelihood), self.outlier_fraction)

    def listed(self, i: int) -> np.ndarray | None:
        """S of sightline i, (bin, cell), or None where the correction is off."""
        row = self._zone_row[i]
        if self._limits[row].refusal:
            return None
        traits = Traits.of(self.traits[i])
        if row not in self._reaches:  # a zone has one set of traits, as it has of limits
            self._reaches[row] = Reach.of(coarsen(traits.adapt(self._templates)), self._limits[row])
        listed = listed_stars(self._reaches[row], Direction(*self.directions[i]), traits.scatter(self.nside(i)))
        return listed * self.crowding[i, :, None]

    @cached_property
    def _templates(self) -> Templates:
        return Templates.load(self._templates_file)


def _plausible(likelihood: Likelihood) -> np.ndarray:
    """A profile at which Z is scaled to 1, in cells, (bin,)."""
    return ridge(likelihood, np.ones(likelihood.n_stars))


@contextmanager
def open_likelihoods(files: Mapping[str, Any], outlier_fraction: float) -> Iterator[TileLikelihoods]:
    """Open a tile. `files` names its `surfaces`, `sightlines` and `limits`, and the `templates`."""
    with open_rows(files["surfaces"]) as surfaces:
        yield TileLikelihoods(surfaces, files["sightlines"], files["limits"], files["templates"], outlier_fraction)
