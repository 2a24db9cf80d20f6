"""Fit a table's stars with no map, by running the workflow's first stages in turn."""

import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayestar_wf.catalogs import census, dialects, rows
from bayestar_wf.catalogs.inputs import Input
from bayestar_wf.catalogs.witnesses import WITNESSES
from bayestar_wf.config import Config, reading
from bayestar_wf.io.listing import list_files
from bayestar_wf.io.photometry import read_photometry
from bayestar_wf.model.grid import N_MU, distance
from bayestar_wf.runtime.randomness import STAR_DRAWS, generator
from bayestar_wf.runtime.threads import in_order
from bayestar_wf.stages.build_templates import build_templates
from bayestar_wf.stages.estimate_stars import identity_columns, nullable, percentile_columns, sample_columns
from bayestar_wf.stages.grid_stars import grid_stars
from bayestar_wf.stages.match_surveys import match_surveys
from bayestar_wf.stages.observations import TileStars
from bayestar_wf.stages.pixelize import pixelize
from bayestar_wf.stages.read_catalog import read_catalog
from bayestar_wf.stages.row_files import read_rows
from bayestar_wf.stages.split_surveys import kind_of_survey, split_surveys
from bayestar_wf.stages.tiling import SUBSAMPLES_FILE, read_tiling
from bayestar_wf.stars.estimates import QUANTITIES
from bayestar_wf.traits.values import Traits

STATUS = ("cut", "no_fit", "poor_fit", "ok")
"""A row was left out of the catalogue; no template fits it; it fails the χ² cut; or none of those."""

_NO_DUST = np.zeros((1, N_MU), int)  # a star's own estimates do not depend on the profile that they are given
_GRIDDING = ("error_floor", "chi2_limit", "star_clusters", "r_v", "pixel_scatter", "binary_fraction")


def fit_in_folder(settings: Config, folder: Path, threads: int, tell: Callable[[str], None]) -> pa.Table:
    """The star catalogue's own estimates, with a row for each row of the merged table or the base survey.

    Args:
        settings: Those of a run. They name files, not downloads.
        folder: A scratch folder.
        threads: How many sightlines to work on at once.
        tell: Is given a sentence on the progress.
    """
    catalog = folder / "catalog"
    account = folder / "account.json"
    templates = folder / "templates.h5"
    tiles = folder / "tiles"
    tell("Reading the stars.")
    given = _read(settings, catalog, account, folder / "work", threads)
    bands, gaia_passbands, _ = read_photometry(account)
    library = settings.pick("templates", "band_table", "extinction", "r_v")
    build_templates(templates, bands, gaia_passbands=gaia_passbands, **library)
    pixelize(catalog, account, tiles, "none", 1, settings.tile_nside, settings.tile_stars)

    tiling = read_tiling(tiles)
    n_stars = sum(tile["stars"] for tile in tiling.values())
    parts: list[pa.Table] = []
    n_done = 0
    for tile in tiling:
        tell(f"{n_done:,} of {n_stars:,} stars fitted.")
        files = {"templates": templates, "surfaces": folder / "surfaces.h5"}
        files |= {"stars": tiles / f"{tile}.stars.parquet", "sightlines": tiles / f"{tile}.sightlines.h5"}
        files |= {"subsamples": tiles / f"{tile}.{SUBSAMPLES_FILE}"} if settings.fits_traits else {}
        grid_stars(files, files["surfaces"], **settings.pick(*_GRIDDING), threads=threads)
        for part in _estimates(files, settings, threads):
            parts.append(part)
            n_done += len(part)
            tell(f"{n_done:,} of {n_stars:,} stars fitted.")
    return _by_row(pa.concat_tables(parts), given)


def _read(settings: Config, catalog: Path, account: Path, work: Path, threads: int) -> Input:
    """Write the catalogue and its account, and return the input that lists its stars."""
    columns = settings.columns.model_dump()
    units = settings.units.model_dump()
    if settings.surveys is None:
        paths = list_files(str(settings.catalog))
        read_catalog(paths, catalog, account, work, **reading.for_read_catalog(settings))
        table = Input(dialects.source("catalog"), paths, columns["catalog"], units["catalog"])
        return census.in_bands(table, read_photometry(account).bands)
    surveys = {survey: list_files(os.fspath(path)) for survey, path in settings.surveys if path}
    splitting = reading.for_split_surveys(settings, surveys)
    split_surveys(surveys, work / "split", **splitting)
    match_surveys(work / "split", catalog, account, work, threads, **reading.for_match_surveys(settings))
    plan = reading.SurveyPlan.model_validate(splitting["plan"])
    base = plan.base
    return Input(kind_of_survey(base, plan), surveys[base], columns[base], units[base], WITNESSES.get(base))


def _estimates(files: Mapping[str, Any], settings: Config, threads: int) -> Iterator[pa.Table]:
    """Each sightline's rows. They have the same random numbers as in `estimate_stars`, and so the same values."""
    stars = TileStars(files["stars"], files["sightlines"], files["templates"], settings.error_floor)
    chi2, used, traits = read_rows(files["surfaces"], "chi2_per_band", "used", "traits")

    def of_sightline(i: int) -> pa.Table:
        own = stars.rows[i]
        rng = generator(settings.seed, STAR_DRAWS, stars.keys[i])
        estimates = stars.estimates(i, Traits.of(traits[i]), _NO_DUST, 0, settings.star_samples, rng, None)
        fit = {"chi2_per_band": nullable(chi2[own]), "used": used[own]}
        percentiles = percentile_columns(QUANTITIES, estimates.percentiles)
        return pa.table(
            identity_columns(stars.table[own], stars.keys[i]) | fit | percentiles | sample_columns(estimates)
        )

    return in_order(of_sightline, range(len(stars.keys)), threads)


def _by_row(stars: pa.Table, given: Input) -> pa.Table:
    """The stars in the order of the input's rows, with their `distance` and `status`. A row that was cut is null."""
    listed = rows.identities(given)
    index = rows.star_of_each_row(listed, stars, given.where)
    found = stars.take(pa.array(index, mask=index < 0))
    columns = dict(zip(found.column_names, found.columns, strict=True))
    columns |= {name: pc.coalesce(found[name], listed[name]) for name in listed.column_names}
    used = columns["used"] = found["used"].fill_null(False).to_numpy()
    near, middle, far = (distance(found[f"mu_p{level}"].to_numpy()) for level in (16, 50, 84))
    codes = np.select([index < 0, np.isnan(middle), ~used], range(len(STATUS) - 1), STATUS.index("ok"))
    columns |= {"distance": nullable(middle), "distance_err": nullable((far - near) / 2)}
    return pa.table(columns | {"status": np.array(STATUS)[codes]})
