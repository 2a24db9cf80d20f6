"""The star counts that the selection model predicts, beside those observed."""

import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bayestar_wf.checks.outcome import NotRun
from bayestar_wf.io.files import open_hdf5
from bayestar_wf.model.grid import MU_BOUNDS, distance
from bayestar_wf.report.figures.style import BLUE, ORANGE, canvas, note

_MOST_POINTS = 5000
_MOST_OPAQUE_POINTS = 300  # more are fainter, so that their density shows


def draw_star_counts(selection: Path) -> Figure:
    """Counts against distance, summed over the field, and each sightline's count against its prediction."""
    with open_hdf5(selection) as file:
        counts = {name: dataset[:] for name, dataset in file.items()}
    modelled = np.flatnonzero(np.isfinite(counts["predicted"]))
    if not counts["predicted_by_distance"].any():
        raise NotRun("The selection correction is off: set `selection` to `auto`, or give its limits.")
    figure, ((left, right),) = canvas(2, [0.75], 4.4, [])

    edges = distance(MU_BOUNDS)
    left.stairs(counts["observed_by_distance"], edges, fill=True, color=BLUE, alpha=0.5, label="Observed")
    left.stairs(counts["predicted_by_distance"], edges, color=ORANGE, lw=1.5, label="Predicted")
    left.set(xscale="log", xlim=edges[[0, -1]], xlabel="Distance (pc)", ylabel="Stars in 0.125 mag of distance modulus")
    left.legend()

    stride = max(math.ceil(len(modelled) / _MOST_POINTS), 1)
    shown = modelled[::stride]
    predicted = counts["predicted"][shown]
    observed = counts["observed"][shown]
    edge = counts["at_edge"][shown] if "at_edge" in counts else np.zeros(len(shown), bool)
    line = np.linspace(0, 1.1 * np.max([predicted, observed], initial=1), 100)
    two_sigma = 2 * line**0.5
    right.fill_between(line, line - two_sigma, line + two_sigma, color=ORANGE, alpha=0.3, lw=0, label="±2σ, Poisson")
    points = {"color": BLUE, "ms": 4, "alpha": math.sqrt(_MOST_OPAQUE_POINTS / max(len(shown), _MOST_OPAQUE_POINTS))}
    right.plot(predicted[~edge], observed[~edge], ".", label="A sightline", **points)
    right.plot(predicted[edge], observed[edge], "o", mfc="none", label="One at the field's edge", **points)
    right.plot(line, line - two_sigma, line, line + two_sigma, color=ORANGE, lw=0.8)  # the points may hide the band
    right.set(xlim=line[[0, -1]], ylim=line[[0, -1]], xlabel="Predicted (stars)", ylabel="Observed (stars)")
    right.legend(loc="upper left")
    if stride > 1:
        note(figure, f"Sightlines drawn: {len(shown):,} of {len(modelled):,}.")
    return figure
