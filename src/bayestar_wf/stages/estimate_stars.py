"""Estimate the distance, reddening and type of each star in a tile (Green et al. 2019, section 4.5)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from bayestar_wf.io.files import PathLike
from bayestar_wf.runtime.randomness import STAR_DRAWS, generator
from bayestar_wf.runtime.threads import in_order
from bayestar_wf.sightlines.likelihood import outlier_probabilities
from bayestar_wf.sky.keys import split_key
from bayestar_wf.stages.joint_files import open_samples
from bayestar_wf.stages.likelihoods import open_likelihoods
from bayestar_wf.stages.observations import TileStars
from bayestar_wf.stages.row_files import read_rows
from bayestar_wf.stages.star_files import IDENTIFIERS, write_stars
from bayestar_wf.stars.estimates import PERCENTILES, QUANTITIES, Estimates
from bayestar_wf.traits.values import Traits


def estimate_stars(
    files: Mapping[str, Any],
    output: PathLike,
    error_floor: float,
    outlier_fraction: float,
    star_samples: int,
    seed: int,
    threads: int = 1,
) -> None:
    """Write a row for each star of a tile, used or not: its fit, its percentiles and some samples.

    Args:
        files: Those of `open_likelihoods`, the tile's `stars`, and the files that hold its `samples` in the map.
        output: The Parquet file to write.
        error_floor: Added in quadrature to each magnitude's error, in mag.
        outlier_fraction: The share of sources that are taken not to follow the dust.
        star_samples: How many samples to store for each star.
        seed: The run's seed.
        threads: How many sightlines to work on at once.
    """
    stars = TileStars(files["stars"], files["sightlines"], files["templates"], error_floor)
    chi2, used = read_rows(files["surfaces"], "chi2_per_band", "used")
    with open_likelihoods(files, outlier_fraction) as tile, open_samples(files["samples"]) as samples:

        def rows(i: int) -> pa.Table:
            own = stars.rows[i]
            profiles = samples.cells(stars.keys[i])
            learned = samples.count_factor(stars.keys[i])
            h = tile.crowding[i] * (1 if learned is None else learned)
            rng = generator(seed, STAR_DRAWS, stars.keys[i])
            estimates = stars.estimates(i, Traits.of(tile.traits[i]), profiles, outlier_fraction, star_samples, rng, h)
            likelihood, order = tile.stars(i)
            in_likelihood = np.flatnonzero(used[own])[order]
            p_outlier = np.full(len(estimates.samples), np.nan, np.float32)
            p_outlier[in_likelihood] = outlier_probabilities(likelihood, profiles)
            fit = {"chi2_per_band": nullable(chi2[own]), "used": used[own], "p_outlier": nullable(p_outlier)}
            identity = identity_columns(stars.table[own], stars.keys[i])
            alone = percentile_columns(QUANTITIES, estimates.percentiles)
            given_map = percentile_columns(("mu_map", "e_map"), estimates.given_map)
            return pa.table(identity | fit | alone | given_map | sample_columns(estimates))

        write_stars(output, in_order(rows, range(len(stars.keys)), threads))


def identity_columns(stars: pa.Table, key: int) -> dict[str, Any]:
    """Who and where the `stars` of the sightline `key` are."""
    nside, index = split_key(np.full(len(stars), key))
    carried = {name: stars[name] for name in (*IDENTIFIERS, "l", "b") if name in stars.column_names}
    return carried | {"nside": nside.astype(np.uint32), "healpix_index": index.astype(np.uint64)}


def percentile_columns(names: Sequence[str], values: np.ndarray) -> dict[str, pa.Array]:
    """The likes of `mu_p16`, from `values`, (star, quantity, percentile)."""
    columns = {}
    for quantity, name in enumerate(names[: values.shape[1]]):
        for place, level in enumerate(PERCENTILES):
            columns[f"{name}_p{level}"] = nullable(values[:, quantity, place])
    return columns


def sample_columns(estimates: Estimates) -> dict[str, pa.Array]:
    """A list of draws for each star, or null if no template fits it."""
    fitted = np.isfinite(estimates.samples[:, 0, 0])
    lengths = np.where(fitted, estimates.samples.shape[2], 0)
    offsets = np.append(0, np.cumsum(lengths))
    columns = {}
    for quantity, name in enumerate(QUANTITIES[: estimates.samples.shape[1]]):
        draws = estimates.samples[fitted, quantity].ravel()
        columns[f"{name}_samples"] = pa.LargeListArray.from_arrays(offsets, draws, mask=pa.array(~fitted))
    return columns


def nullable(values: np.ndarray) -> pa.Array:
    """Numbers, with null for any that is not finite."""
    return pa.array(values, mask=~np.isfinite(values))
