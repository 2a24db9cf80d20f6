"""Sample the dust along each sightline of a tile, in one pass."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayestar_wf.io.files import PathLike
from bayestar_wf.runtime.threads import in_order
from bayestar_wf.stages.chains import read_margin, sample_sightline
from bayestar_wf.stages.likelihoods import open_likelihoods
from bayestar_wf.stages.pass_log import log_convergence
from bayestar_wf.stages.pass_settings import DIAGNOSTICS, Pass
from bayestar_wf.stages.row_files import write_rows


def sample(files: Mapping[str, Any], output: PathLike, settings: Mapping[str, Any], threads: int = 1) -> None:
    """Write the sampled profiles of a tile's sightlines. This serves every `sample_*` rule.

    Args:
        files: Those of `open_likelihoods` and, in a correlated pass, of `read_margin`.
        output: The HDF5 file to write, with a row for each sightline. Profiles are stored as their jumps, which are
            mostly zero and so compress well.
        settings: The fields of `Pass`.
        threads: How many sightlines to work on at once.
    """
    this_pass = Pass(**settings)
    margin = read_margin(files, this_pass)
    with open_likelihoods(files, this_pass.outlier_fraction) as tile:

        def row(i: int) -> dict[str, Any]:
            result = sample_sightline(tile, margin, this_pass, i)
            diagnostics = tuple(getattr(result, name) for name in DIAGNOSTICS.names or ())
            return {
                "key": tile.keys[i : i + 1],
                "summary": tile.summary[i : i + 1],
                "traits": tile.traits[i : i + 1],
                "jumps": np.diff(result.profiles, prepend=np.uint16(0))[None],
                "log_effective_prior": result.log_effective_prior[None].astype(np.float32),
                "best": [result.best],
                "converged": [result.converged],
                "diagnostics": np.array([diagnostics], DIAGNOSTICS),
            }

        write_rows(output, in_order(row, range(len(tile.keys)), threads), compressed=["jumps"])
    log_convergence(output)
