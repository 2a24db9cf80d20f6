"""The chain of one sightline in a tile, from the stored files that it depends on."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bayestar_wf.io.files import PathLike
from bayestar_wf.model.grid import N_MU
from bayestar_wf.runtime.randomness import SAMPLING, generator
from bayestar_wf.sightlines.passes import correlated_posterior, uncorrelated_posterior
from bayestar_wf.sightlines.sampler import Samples, sample
from bayestar_wf.stages.likelihoods import TileLikelihoods
from bayestar_wf.stages.pass_settings import Pass
from bayestar_wf.stages.row_files import open_rows, read_profiles, read_rows

_BATCH = 256  # sightlines read at a time


class Margin(NamedTuple):
    """The previous pass's samples for a tile's sightlines and all their neighbours."""

    directions: np.ndarray
    """Galactic unit vectors, (row, 3)."""
    patches: np.ndarray
    """For each sightline of the tile, its own row here and then its neighbours', with −1 for none."""
    profiles: np.ndarray
    """(row, sample, bin), in cells."""
    log_effective_priors: np.ndarray
    """(row, sample)."""

    @classmethod
    def read(cls, neighbours: PathLike, previous: Sequence[PathLike], n_samples: int) -> "Margin":
        """From a tile's neighbours file, and the previous pass of every tile that it needs."""
        keys, directions, patches = read_rows(neighbours, "key", "direction", "patch")
        profiles = np.zeros((len(keys), n_samples, N_MU), np.uint16)
        log_priors = np.zeros((len(keys), n_samples))
        for path in previous:
            with open_rows(path) as rows:
                _, there, here = np.intersect1d(rows("key"), keys, return_indices=True)
                increasing = np.argsort(there)  # as HDF5 needs
                for start in range(0, len(there), _BATCH):
                    batch = increasing[start : start + _BATCH]
                    profiles[here[batch]] = read_profiles(rows, there[batch])
                    log_priors[here[batch]] = rows("log_effective_prior", there[batch])
        return cls(directions, patches, profiles, log_priors)


def read_margin(files: Mapping[str, Any], settings: Pass) -> Margin | None:
    """A correlated pass's margin, for which `files` names the tile's `neighbours` and lists the `previous` pass's."""
    if not settings.length:
        return None
    return Margin.read(files["neighbours"], files["previous"], settings.samples)


def sample_sightline(tile: TileLikelihoods, margin: Margin | None, settings: Pass, i: int) -> Samples:
    """Sample sightline i of a tile: within its patch if there is a `margin`, and otherwise alone.

    The random numbers depend only on the seed, the sightline and the pass, so a chain can be repeated by itself.
    """
    key = tile.keys[i]
    kept = ~settings.held_out_stars(key, tile.summary["n_good"][i]) if settings.held_out else None
    likelihood, _ = tile.stars(i, kept)
    likelihood = tile.with_selection(i, likelihood)
    if margin is None:
        posterior = uncorrelated_posterior(likelihood, tile.directions[i], settings.samples)
        previous = None
    else:
        patch = margin.patches[i, : 1 + settings.neighbours]
        patch = patch[patch >= 0]
        neighbours = patch[1:]
        posterior = correlated_posterior(
            likelihood,
            margin.directions[patch],
            settings.length,
            margin.profiles[neighbours],
            margin.log_effective_priors[neighbours],
        )
        previous = margin.profiles[patch[0]]
    randomness = partial(generator, settings.seed, SAMPLING, key, settings.iteration)
    start = tile.ridge(i) if margin is None and not settings.held_out else None
    return sample(posterior, previous, settings.samples, randomness, start=start)
