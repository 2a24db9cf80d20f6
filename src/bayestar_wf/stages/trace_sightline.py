"""Record one sightline in detail: its stacked stars, and its chains in the first and the last pass."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayestar_wf.io.files import PathLike, create_hdf5
from bayestar_wf.model.grid import E_STEP
from bayestar_wf.sightlines.convergence import autocorrelation, autocorrelation_times
from bayestar_wf.sightlines.stacking import stacked_surfaces
from bayestar_wf.sky.keys import split_key
from bayestar_wf.sky.sphere import angles
from bayestar_wf.stages.chains import read_margin, sample_sightline
from bayestar_wf.stages.likelihoods import open_likelihoods
from bayestar_wf.stages.pass_settings import Pass


def trace_sightline(files: Mapping[str, Any], output: PathLike, key: int, passes: Sequence[Mapping[str, Any]]) -> None:
    """Run a sightline's chains again, and keep what the passes discard. By their seeds, they are the map's own.

    Args:
        files: Those of `open_likelihoods` and `read_margin`, for the sightline's tile and the last pass.
        output: The HDF5 file to write.
        key: The sightline.
        passes: The fields of `Pass`, for the first pass and for the last. If those are one, `last` links to `first`.
    """
    first, last = (Pass(**settings) for settings in passes)
    traced = {"first": first} if last == first else {"first": first, "last": last}
    with open_likelihoods(files, first.outlier_fraction) as tile, create_hdf5(output) as file:
        i = int(np.argmax(tile.keys == key))
        l, b = angles(*tile.directions[i])
        nside, index = split_key(tile.keys[i])
        likelihood, _ = tile.stars(i)
        file.attrs.update(nside=nside, healpix_index=index, n_stars=likelihood.n_stars, l=l, b=b)
        file["stacked"] = stacked_surfaces(likelihood).astype(np.float32)
        for name, settings in traced.items():
            result = sample_sightline(tile, read_margin(files, settings), settings, i)
            group = file.create_group(name)
            group.attrs["converged"] = result.converged
            group["samples"] = (E_STEP * result.profiles).astype(np.float32)
            group["series"] = result.series
            group["autocorrelation"] = autocorrelation(result.series)
            group["tau"] = autocorrelation_times(result.series)
        if "last" not in file:
            file["last"] = file["first"]
