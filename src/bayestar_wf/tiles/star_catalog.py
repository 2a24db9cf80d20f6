"""The catalogue of stellar distances, reddenings and types."""

import os
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from bayestar_wf.files import PathLike, atomic
from bayestar_wf.keys import split_key
from bayestar_wf.knots import TINY
from bayestar_wf.sightlines.likelihood import star_sums
from bayestar_wf.stars.estimates import PERCENTILES, QUANTITIES, estimate_stars
from bayestar_wf.tiles.gridding import TileStars
from bayestar_wf.tiles.parallel import STAR_DRAWS, generator, in_order
from bayestar_wf.tiles.photometry import write_stars
from bayestar_wf.tiles.sampling import open_likelihoods
from bayestar_wf.tiles.store import open_rows, read_profiles, read_rows

_CARRIED = ("id", "name", "gaia_id", "l", "b")


def estimate_tile(
    files: Mapping[str, Any],
    output: PathLike,
    error_floor: float,
    outlier_fraction: float,
    star_samples: int,
    seed: int,
    threads: int = 1,
) -> None:
    """Write a row for each star. `files` is as for `open_likelihoods`, with `stars` and the last pass's `samples`."""
    stars = TileStars(files["stars"], files["sightlines"], files["templates"], error_floor)
    chi2, used = read_rows(files["surfaces"], "chi2_per_band", "used")
    with open_likelihoods(files, outlier_fraction) as tile, open_rows(files["samples"]) as samples:

        def estimate(i: int) -> tuple[np.ndarray, ...]:
            profiles, rng = read_profiles(samples, i), generator(seed, STAR_DRAWS, stars.keys[i])
            estimates = estimate_stars(*stars.sightline(i), profiles, outlier_fraction, star_samples, rng)
            likelihood, order = tile.stars(i)
            p_outlier = np.full(len(estimates.samples), np.nan, np.float32)
            floor = TINY * (likelihood.floor + profiles.shape[1])
            p_outlier[np.flatnonzero(used[stars.rows[i]])[order]] = (floor / star_sums(likelihood, profiles)).mean(
                axis=0
            )
            return *estimates, np.minimum(p_outlier, 1)

        parts = in_order(estimate, range(len(stars.keys)), threads)
        percentiles, draws, given_map, p_outlier = (np.concatenate(part) for part in zip(*parts, strict=True))

    nside, index = split_key(np.repeat(stars.keys, tile.summary["n_stars"]))
    columns = {name: stars.table[name] for name in _CARRIED if name in stars.table.column_names}
    columns |= {"nside": nside.astype(np.uint32), "healpix_index": index.astype(np.uint64)}
    columns |= {"chi2_per_band": _nullable(chi2), "used": used, "p_outlier": _nullable(p_outlier)}
    for names, values in ((QUANTITIES, percentiles), (("mu_map", "e_map"), given_map)):
        for q, name in enumerate(names):
            columns |= {f"{name}_p{level}": _nullable(values[:, q, i]) for i, level in enumerate(PERCENTILES)}
    fitted = np.isfinite(draws[:, 0, 0])
    offsets = np.append(0, np.cumsum(fitted * star_samples))
    for q, name in enumerate(QUANTITIES):
        columns[f"{name}_samples"] = pa.LargeListArray.from_arrays(
            offsets, draws[fitted, q].ravel(), mask=pa.array(~fitted)
        )
    write_stars(output, pa.table(columns))


def _nullable(values: np.ndarray) -> pa.Array:
    return pa.array(values, mask=~np.isfinite(values))


def gather_stars(parts: Sequence[PathLike], folder: PathLike) -> None:
    """Put the tiles' files into one folder, without a second copy where the file system allows."""
    with atomic(folder) as scratch:
        scratch.mkdir()
        for part in parts:
            try:
                os.link(part, scratch / Path(part).name)
            except OSError:
                shutil.copyfile(part, scratch / Path(part).name)
