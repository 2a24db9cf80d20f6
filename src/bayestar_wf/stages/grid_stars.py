"""Grid each star of a tile in distance and reddening (Green et al. 2019, appendix A)."""

import logging
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from bayestar_wf.io.files import PathLike
from bayestar_wf.model.grid import MU_CENTRES, distance
from bayestar_wf.runtime.threads import in_order
from bayestar_wf.selection.zones import zone_of
from bayestar_wf.sightlines.likelihood import Likelihood
from bayestar_wf.sky.keys import split_key
from bayestar_wf.stages.observations import TileStars
from bayestar_wf.stages.row_files import read_rows, write_rows
from bayestar_wf.stages.selection_tables import Table, TileSelection
from bayestar_wf.stages.subsample_files import read_subsamples
from bayestar_wf.stages.surface_files import surface_rows
from bayestar_wf.stars.reliability import reliable_range
from bayestar_wf.traits.fitting import fit_quoted_traits, fit_traits
from bayestar_wf.traits.values import Traits

SUMMARY = np.dtype(
    [("DM_reliable_min", "f4"), ("DM_reliable_max", "f4"), ("n_stars", "u4"), ("n_good", "u4"), ("n_dwarfs", "u4")]
)
"""What the map's `pixel_info` says of a sightline's stars. The good ones are those that pass the χ² cut."""

logger = logging.getLogger(__name__)


def grid_stars(
    files: Mapping[str, Any],
    output: PathLike,
    error_floor: float,
    chi2_limit: float,
    star_clusters: bool = True,
    threads: int = 1,
    **traits: Any,
) -> None:
    """Fit the traits of a tile's zones, and write the surfaces of its stars, which every pass then reads.

    Args:
        files: The `templates`, and from `pixelize` the tile's `stars` and `sightlines`, its `subsamples` if any
            trait is to be fitted, and its `limits` if it is to be sampled.
        output: The HDF5 file to write. `summary` and `traits` have a row for each sightline, `chi2_per_band` and `used`
            for each star, and `start` and `centre` for each used star. For the surfaces, see `surface_files`.
            If any sightline has a selection correction, all have a row of each part of `Table`.
        error_floor: Added in quadrature to each magnitude's error, in mag.
        chi2_limit: A star is used if its χ² per band is below this.
        star_clusters: Whether to look for them. Each sightline then has a row of `crowding` too.
        threads: How many zones or sightlines to work on at once.
        traits: The settings `r_v`, `pixel_scatter` and `binary_fraction`.
    """
    tile = TileStars(files["stars"], files["sightlines"], files["templates"], error_floor)
    zones, zone_row = np.unique(zone_of(tile.keys), return_inverse=True)
    if "subsamples" in files:
        subsamples = read_subsamples(files["subsamples"])
        fit = partial(fit_traits, templates=tile.templates, error_floor=error_floor, chi2_limit=chi2_limit, **traits)
        if tile.are_quoted:
            fit = partial(fit_quoted_traits, error_floor=error_floor, **traits)
        by_zone = list(in_order(fit, [subsamples.get(zone, []) for zone in zones], threads))
    else:
        by_zone = [Traits.given(**traits)] * len(zones)

    widened = any(own.stray_fraction or own.binary_fraction for own in by_zone)  # then surfaces take more bytes
    selection = TileSelection(files["sightlines"], files["limits"], files["templates"]) if "limits" in files else None

    def rows(i: int) -> dict[str, Any]:
        own = by_zone[zone_row[i]]
        crowding = tile.crowding(i) if star_clusters else None
        surfaces = tile.surfaces(i, own, chi2_limit, crowding)
        nearest, farthest = reliable_range(surfaces.dwarfs)
        n_stars = len(surfaces.used)
        n_good = len(surfaces.starts)
        n_dwarfs = int(surfaces.dwarfs.sum() + 0.5)
        row = {
            "summary": np.array([(nearest, farthest, n_stars, n_good, n_dwarfs)], SUMMARY),
            "traits": own.rows(),
            "chi2_per_band": surfaces.chi2_per_band.astype(np.float32),
            "used": surfaces.used,
            "start": surfaces.starts,
            "centre": surfaces.centres.astype(np.float32),
            **surface_rows(surfaces.data, compress=widened),
        }
        if star_clusters:
            row["crowding"] = [crowding]
        if selection and selection.applies.any():
            table = selection.table(i, own, Likelihood.of_surfaces(surfaces, outlier_fraction=0))
            row |= {name: [values] for name, values in table._asdict().items()}
        return row

    write_rows(output, in_order(rows, range(len(tile.keys)), threads), compressed=["crowding", *Table._fields])
    (used,) = read_rows(output, "used")
    logger.info("%d of %d stars fail the χ² cut", np.count_nonzero(~used), len(used))
    if star_clusters:
        for i, d in np.argwhere(read_rows(output, "crowding")[0] > 1):
            logger.info(
                "sightline %d-%d has a star cluster at %.0f pc", *split_key(tile.keys[i]), distance(MU_CENTRES[d])
            )
