"""What a pass says of its chains in its log."""

import logging

import numpy as np

from bayestar_wf.io.files import PathLike
from bayestar_wf.stages.row_files import read_rows

logger = logging.getLogger(__name__)


def log_convergence(samples: PathLike) -> None:
    """Say how many sightlines in a pass's file converged, and how many were retried."""
    converged, diagnostics = read_rows(samples, "converged", "diagnostics")
    retried = np.count_nonzero(diagnostics["attempts"] > 1)
    logger.info("%d of %d sightlines converged; %d needed a retry", converged.sum(), len(converged), retried)
