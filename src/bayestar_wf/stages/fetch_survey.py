"""Fetch one survey's sources in a region of the sky."""

import logging
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from bayestar_wf.catalogs.fetching import sources_within
from bayestar_wf.catalogs.hats.reading import Copy
from bayestar_wf.catalogs.listings import listing
from bayestar_wf.catalogs.tap import Archive
from bayestar_wf.config.region import Archives, Region
from bayestar_wf.errors import InputError
from bayestar_wf.io.files import PathLike, atomic
from bayestar_wf.sky.region import PS1_SOUTHERN_LIMIT, shape_of

logger = logging.getLogger(__name__)

_MARGIN = 30 / 3600
"""All but the base survey are fetched this many degrees beyond the region, for the stars at its edge."""


def fetch_survey(
    survey: str,
    output: PathLike,
    cache: PathLike,
    region: Mapping[str, Any],
    archives: Mapping[str, Any],
    base: str = "ps1",
    bands_of: Collection[str] = (),
) -> None:
    """Write a survey's sources as its archive gives them, for `split_surveys` to read like any download.

    Args:
        survey: "ps1", "tmass", "wise" or "gaia".
        output: The folder to write, with a Parquet file for each piece of the region.
        cache: A folder of the archive's answers. Those in it are not asked for again, so a fetch resumes.
        region: The setting of that name: a cone or a box.
        archives: The setting of that name: the services or copies, and how to ask them.
        base: The survey whose sources are the stars.
        bands_of: For Gaia, the surveys whose photometry is to come with its astrometry.
    """
    shape = shape_of(Region.model_validate(region))
    settings = Archives.model_validate(archives)
    if survey == "ps1" and shape.declinations()[0] < PS1_SOUTHERN_LIMIT:
        cure = "; `base_survey: gaia` would cover the rest" if base == "ps1" else ", so its stars lack those bands"
        logger.warning(
            "Part of `region` is south of declination %d°, where Pan-STARRS 1 ends%s.", PS1_SOUTHERN_LIMIT, cure
        )
    wanted = listing(survey, settings, bands_of)
    margin = 0 if survey == base else _MARGIN
    if settings.is_copy(survey):
        pieces = Copy(survey, settings, Path(cache), wanted, shape, margin).sources()
    else:
        pieces = sources_within(shape, Archive(survey, settings, Path(cache), bands_of), margin)
    with atomic(output) as folder:
        folder.mkdir()
        rows = 0
        for number, piece in enumerate(pieces):
            if len(piece):
                pq.write_table(piece, folder / f"{survey}-{number:06d}.parquet")
            rows += len(piece)
        if survey != base and not rows:
            pq.write_table(wanted.empty(), folder / f"{survey}-000000.parquet")
        elif not rows:
            cure = "choose a larger one, or set `base_survey: gaia`" if base == "ps1" else "choose a larger one"
            raise InputError(f"{getattr(settings, survey)} has no {wanted.title} source in `region`; {cure}.")
