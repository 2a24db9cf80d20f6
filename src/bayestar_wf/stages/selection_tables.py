"""What the selection factor needs of each sightline. It is worked out once, and stored beside the surfaces."""

from typing import NamedTuple

import numpy as np

from bayestar_wf.io.files import PathLike
from bayestar_wf.model.galaxy import Direction
from bayestar_wf.model.grid import N_MU
from bayestar_wf.selection.counts import Reach, coarsen, listed_at_knots
from bayestar_wf.sightlines.likelihood import Likelihood
from bayestar_wf.sightlines.start import ridge
from bayestar_wf.stages.limit_files import read_limits
from bayestar_wf.stages.row_files import read_rows
from bayestar_wf.stars.knots import N_KNOTS
from bayestar_wf.stars.templates import Templates
from bayestar_wf.traits.values import Traits

_KEPT_BITS = np.uint32(0xFFFFF000)  # of a float32. That is good to 0.05%, and the rest would not compress


class Table(NamedTuple):
    """One sightline's. The names are those of the datasets.

    Attributes:
        listed: From `listed_at_knots`, (knot, bin); 0 where the correction is off.
        ridge: That of all its used stars, in cells, (bin,). Z is scaled to 1 there.
    """

    listed: np.ndarray
    ridge: np.ndarray


class TileSelection:
    """Makes the tables of a tile's sightlines.

    Attributes:
        applies: Whether the correction is on, (sightline,).
    """

    def __init__(self, sightlines: PathLike, limits: PathLike, templates: PathLike) -> None:
        (self._directions,) = read_rows(sightlines, "direction")
        self._limits, self._zone_row = read_limits(limits)
        self.applies = np.array([not zone.refusal for zone in self._limits])[self._zone_row]
        self._templates = templates
        self._reaches: dict[int, Reach] = {}

    def table(self, i: int, traits: Traits, stars: Likelihood) -> Table:
        """That of sightline i, which has these `traits` and `stars`."""
        path = ridge(stars, np.ones(stars.n_stars)).astype(np.uint16)
        if not self.applies[i]:
            return Table(np.zeros((N_KNOTS, N_MU), np.float32), path)
        row = self._zone_row[i]
        if row not in self._reaches:  # a zone has one set of traits, as it has of limits
            self._reaches[row] = Reach.of(coarsen(traits.adapt(Templates.load(self._templates))), self._limits[row])
        listed = listed_at_knots(self._reaches[row], Direction(*self._directions[i]))
        return Table((listed.view(np.uint32) & _KEPT_BITS).view(np.float32), path)
