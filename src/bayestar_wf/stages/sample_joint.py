"""Sample the dust of the blocks that begin in one tile, each jointly."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bayestar_wf.io.files import PathLike
from bayestar_wf.joint.depth import farthest_reliable
from bayestar_wf.joint.sampler import Samples, sample_block
from bayestar_wf.runtime.randomness import JOINT_SAMPLING, generator
from bayestar_wf.runtime.threads import in_order
from bayestar_wf.stages.joint_files import JOINT, StoredSamples, as_jumps, open_samples
from bayestar_wf.stages.joint_likelihoods import Member, joint_likelihood
from bayestar_wf.stages.likelihoods import open_likelihoods
from bayestar_wf.stages.pass_log import log_convergence
from bayestar_wf.stages.pass_settings import DIAGNOSTICS, Pass
from bayestar_wf.stages.row_files import read_rows, slices, write_rows

_CHAINS = 2  # of a block, each of which can have a thread


def sample_joint(files: Mapping[str, Any], output: PathLike, settings: Mapping[str, Any], threads: int = 1) -> None:
    """Write the samples of a tile's blocks. A block may reach into other tiles. This serves `sample_holdout_joint` too.

    Args:
        files: The tile's `blocks`, and the `templates`. Then, for each tile that holds a member of a block, its
            `surfaces`, `sightlines`, `limits` and `previous` pass.
        output: The HDF5 file to write, with a row for each sightline of each block's core.
        settings: The fields of `Pass`.
        threads: How many chains to run at once.
    """
    this_pass = Pass(**settings)
    keys, is_core, sizes = read_rows(files["blocks"], "key", "is_core", "size")
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))  # BLAS rounds differently in threads
        previous = stack.enter_context(open_samples(list(files["previous"])))
        members: dict[int, Member] = {}
        for surfaces, sightlines, limits in zip(files["surfaces"], files["sightlines"], files["limits"], strict=True):
            own = {"surfaces": surfaces, "sightlines": sightlines, "limits": limits, "templates": files["templates"]}
            tile = stack.enter_context(open_likelihoods(own, this_pass.outlier_fraction))
            members |= {int(tile.keys[i]): (tile, int(i)) for i in np.flatnonzero(np.isin(tile.keys, keys))}

        def rows(block: slice) -> dict[str, Any]:
            return _sample([members[key] for key in keys[block]], is_core[block], previous, this_pass, threads)

        write_rows(output, in_order(rows, slices(sizes), threads // _CHAINS, ahead=2), compressed=["jumps"], held=1)
    log_convergence(output)


def _sample(
    members: Sequence[Member], core: np.ndarray, previous: StoredSamples, settings: Pass, threads: int
) -> dict[str, Any]:
    keys = np.array([tile.keys[i] for tile, i in members])
    summary = np.array([tile.summary[i] for tile, i in members])
    kept = [~settings.held_out_stars(key, n_good) for key, n_good in zip(keys, summary["n_good"], strict=True)]
    likelihood = joint_likelihood(members, kept)
    directions = np.array([tile.directions[i] for tile, i in members])
    start = np.array([previous.reddening(key).mean(axis=0) for key in keys])
    randomness = partial(generator, settings.seed, JOINT_SAMPLING, keys[0])
    reach = summary["DM_reliable_max"]
    samples = sample_block(likelihood, directions, start, reach, core, settings.samples, randomness, threads)

    trace = samples.trace
    profiles = trace.profiles.swapaxes(0, 1)
    farthest = np.array(list(map(farthest_reliable, profiles, trace.found)))
    summary["DM_reliable_max"] = np.minimum(reach, farthest)
    rows = {
        "key": keys,
        "summary": summary,
        "traits": np.array([tile.traits[i] for tile, i in members]),
        "jumps": as_jumps(profiles),
        "log_likelihood": (trace.log_likelihood - trace.log_likelihood.max(axis=0)).T.astype(np.float32),
        "star_counts": np.exp(trace.log_h.mean(axis=0) * likelihood.selected[:, None]),
        "converged": samples.converged,
        **_diagnostics(samples, keys[0]),
    }
    return {name: values[core] for name, values in rows.items()}


def _diagnostics(samples: Samples, block: int) -> dict[str, np.ndarray]:
    diagnostics = np.zeros(len(samples.gap), DIAGNOSTICS)
    diagnostics["attempts"] = samples.attempts
    diagnostics["sweeps"] = samples.trajectories
    diagnostics["tau"] = samples.trajectories / samples.effective_samples
    diagnostics["effective_samples"] = samples.effective_samples
    diagnostics["entropy"] = np.nan
    joint = np.zeros(len(samples.gap), JOINT)
    joint["block"] = block
    joint["angular_scale"] = np.exp(samples.trace.log_scale.mean())
    joint["angular_scale_error"] = np.exp(samples.trace.log_scale).std()
    joint["gap"] = samples.gap
    return {"diagnostics": diagnostics, "joint": joint}
