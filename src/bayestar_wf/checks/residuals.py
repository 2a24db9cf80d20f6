"""Where a map and a reference can be compared, and how they differ there (Green et al. 2019, sections 4.2 and 4.3)."""

import numpy as np

from bayestar_wf.checks.outcome import NotRun
from bayestar_wf.checks.references import Continuous, Points
from bayestar_wf.maps.mapfile import MapFile
from bayestar_wf.maps.percentiles import PERCENTS
from bayestar_wf.model.grid import distance

MOST_SIGHTLINES_2D = 200_000
"""How many sightlines, drawn at random, are compared with a 2D reference."""
MOST_SIGHTLINES_3D = 20_000
"""Fewer with a 3D one, which is asked at every bin of each."""
NO_LIMIT = 30
"""A distance modulus beyond any map, in mag, for a sightline that states no farthest reliable distance."""
PAST_EDGE = 1e-6
"""This far past an edge, in mag, a map that interpolates between bins and one that does not read alike."""

MOST_GROUPS = 20
FEWEST_IN_GROUP = 15
GROUPED_PERCENT = 99.5
"""Groups divide x up to this percentile, so that a few extreme points do not stretch them. The last takes the rest."""


def farthest_known(reference: Continuous, l: np.ndarray, b: np.ndarray, s: np.ndarray, limit: np.ndarray) -> np.ndarray:
    """Find how far a 3D reference reaches in each direction.

    Args:
        reference: The other map.
        l: Galactic longitude in degrees, (direction,).
        b: Galactic latitude in degrees, (direction,).
        s: The distances to try, in pc, (distance,).
        limit: The farthest that may be taken, in pc, (direction,).

    Returns:
        The farthest of `s` at which the reference has a density, or NaN, (direction,).
    """
    density = reference.density(l[:, None], b[:, None], s)
    known = np.isfinite(density) & (s <= limit[:, None])
    farthest = np.where(known, s, 0).max(axis=1)
    return np.where(known.any(axis=1), farthest, np.nan)


def _at_sightlines(dust: MapFile, reference: Continuous, three_d: bool) -> Points:
    """The reference at the centres of a fixed random choice of the map's sightlines."""
    most = MOST_SIGHTLINES_3D if three_d else MOST_SIGHTLINES_2D
    shuffled = np.random.default_rng(0).permutation(len(dust.info))
    rows = np.sort(shuffled[:most])
    l, b = (angle[rows] for angle in dust.footprint.centres)
    if three_d:
        reliable_mu = dust.info["DM_reliable_max"][rows].astype(float)
        limit = distance(np.nan_to_num(reliable_mu, nan=NO_LIMIT, posinf=NO_LIMIT))
        s = farthest_known(reference, l, b, distance(dust.bins.edges + PAST_EDGE), limit)
    else:
        s = np.full(len(rows), np.inf)
    return Points(l, b, s, reference.reddening(l, b, s))


def common_points(dust: MapFile, reference: Continuous | Points, three_d: bool) -> Points:
    """The reference's values at places in the map. Raises `NotRun` if it has none there.

    A table has its own places. A 2D map is asked at the sightlines' centres. A 3D one is asked there at the farthest
    distance that it covers and that is reliable in `dust`.
    """
    points = reference if isinstance(reference, Points) else _at_sightlines(dust, reference, three_d)
    in_map = dust.rows_at(points.l, points.b, points.s) >= 0
    common = in_map & np.isfinite(points.reddening)
    if not common.any():
        setting = "map_3d" if three_d else "map_2d"
        raise NotRun(f"`references.{setting}` has no value inside the map.")
    return points.select(common)


def running_percentiles(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Follow the 16th, 50th and 84th percentiles of y along x, as the paper's figures of residuals do.

    Points are grouped in `MOST_GROUPS` equal steps of x. A group of fewer than `FEWEST_IN_GROUP` joins its neighbour.

    Args:
        x: Such as the reference's reddening, (point,).
        y: Such as the residual, (point,).

    Returns:
        The groups' edges in x, (group + 1,), and the percentiles of y in each, (3, group).
    """
    order = np.argsort(x, kind="stable")
    x = x[order]
    y = y[order]
    even_edges = np.linspace(x[0], np.percentile(x, GROUPED_PERCENT), MOST_GROUPS + 1)
    starts = [0]
    for start in np.searchsorted(x, even_edges[1:-1]):
        if start - starts[-1] >= FEWEST_IN_GROUP and len(x) - start >= FEWEST_IN_GROUP:
            starts.append(int(start))
    levels = [np.percentile(group, PERCENTS) for group in np.split(y, starts[1:])]
    return np.append(x[starts], x[-1]), np.transpose(levels)
