"""What the map learned from its stars, on the sky and along the sightlines."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from bayestar_wf.checks.learned import LABELS, Learned, learned_quantities
from bayestar_wf.io.files import open_hdf5
from bayestar_wf.maps.mapfile import MapFile
from bayestar_wf.report.figures.planes import label_distances
from bayestar_wf.report.figures.sky import raster_size
from bayestar_wf.report.figures.style import BLUE, canvas, note, show
from bayestar_wf.report.figures.views import views_of

_COLUMNS = 3
_MOST_BLOCKS = 40  # whose star counts are drawn
_DECIMALS = 2


def draw_learned(learner: MapFile) -> Figure:
    """Each fitted quantity on the sky, and each block's star counts against distance."""
    quantities = learned_quantities(learner)
    views = views_of(learner.footprint)
    view = views[0]
    raster = view.raster(raster_size(view) // 2)
    n_panels = len(quantities) + (learner.joint is not None)
    figure, axes = canvas(min(n_panels, _COLUMNS), [view.shape] * math.ceil(n_panels / _COLUMNS), 2.6)
    panels = list(axes.ravel())
    for ax, (name, quantity) in zip(panels, quantities.items(), strict=False):
        image = np.where(raster >= 0, quantity.values[raster], np.nan)
        show([ax], view, [image], LABELS[name], _scale(quantity), "viridis")
        ax.set_title(f"{np.median(quantity.values):.{_DECIMALS}f} ± {np.median(quantity.errors):.{_DECIMALS}f}")
    if learner.joint is not None:
        _draw_counts(panels[n_panels - 1], learner, learner.joint["block"])
    for ax in panels[n_panels:]:
        ax.remove()
    note(figure, "The largest field is drawn." if len(views) > 1 else "")
    return figure


def _scale(quantity: Learned) -> Normalize:
    """At least two errors each way, so that noise does not look like structure."""
    low, middle, high = np.percentile(quantity.values, [0.5, 50, 99.5])
    margin = 2 * np.median(quantity.errors)
    return Normalize(max(min(low, middle - margin), 0), max(high, middle + margin))


def _draw_counts(ax: Axes, learner: MapFile, blocks: np.ndarray) -> None:
    _, first_rows = np.unique(blocks, return_index=True)
    stride = math.ceil(len(first_rows) / _MOST_BLOCKS)
    rows = np.sort(first_rows[::stride])
    title = "A line for each block" if stride == 1 else f"{len(rows)} of the {len(first_rows):,} blocks"
    with open_hdf5(learner.path) as file:
        counts = file["star_counts"][rows]
    ax.axhline(1, color="0.5", linewidth=0.8)
    ax.plot(learner.bins.centres, counts.T, color=BLUE, alpha=max(len(rows) ** -0.5, 0.3))
    label_distances(ax, learner.bins.edges[0], learner.bins.edges[-1])
    ax.set(ylabel="Stars, over the Galaxy model's", ylim=(0, None), title=title)
