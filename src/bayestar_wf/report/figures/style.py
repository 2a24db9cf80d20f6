"""What all figures share: their look, colour scales, and files that are the same from run to run."""

import textwrap
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import NullFormatter

from bayestar_wf.io.files import PathLike, atomic

DUST = "inferno"
DIFFERENCE = "RdBu_r"
COUNTS = "Greys"
OUTSIDE = "0.88"
"""The grey of places that a map does not cover."""
BLUE = "#1f77b4"
ORANGE = "#e8710a"
DPI = 130


class Plane(Protocol):
    """Two coordinates in which images are drawn."""

    extent: tuple[float, float, float, float]
    shape: float
    """A panel's height over its width."""

    def locate(self, l: np.ndarray, b: np.ndarray, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates of places at (l, b) in degrees and `s` pc."""

    def dress(self, ax: Axes) -> None:
        """Set the labels, limits and shape of `ax`."""


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save inside this, so that a user's matplotlibrc changes nothing."""
    ours = {"font.size": 9, "axes.titlesize": 10, "legend.fontsize": 8, "axes.formatter.useoffset": False}
    ours["axes.titley"] = 1  # or each title is placed by laying out all the ticks once more
    with matplotlib.style.context(["default", ours | {"pdf.fonttype": 42}]):
        yield


def canvas(
    columns: int, shapes: Sequence[float], width: float = 4.0, bars: Container[int] | None = None
) -> tuple[Figure, np.ndarray]:
    """A figure and its (row, column) axes, `width` inches each. `shapes` is each row's height over its width.

    There is room for a colour bar after each of the columns `bars`, or after all. Margins are fixed, which is several
    times faster than a layout engine.
    """
    gaps = [1.8 if bars is None or n in bars else 0.9 for n in range(columns)]
    lefts = np.cumsum([0.85, *(width + gap for gap in gaps)])
    tops = np.cumsum([0.45, *(width * shape + 0.95 for shape in shapes)])
    across = lefts[-1] - 0.65
    down = tops[-1] - 0.1
    figure = Figure((across, down), DPI)
    axes = np.empty((len(shapes), columns), object)
    for row, column in np.ndindex(axes.shape):
        height = width * shapes[row]
        box = (lefts[column] / across, 1 - (tops[row] + height) / down, width / across, height / down)
        axes[row, column] = figure.add_axes(box)
    return figure, axes


def dust_scale(*images: np.ndarray, least: float = 0.01) -> Normalize:
    """From 0 to near the images' peak, or to `least`; by square root if most of the dust would otherwise be dark."""
    values = np.concatenate([image[image > 0] for image in images])
    if not len(values):
        return Normalize(0, least)
    typical, top = np.percentile(values, [50, 99.5])
    if top > max(4 * typical, least):
        return PowerNorm(0.5, 0, top)
    return Normalize(0, max(top, least))


def show(
    axes: Sequence[Axes] | np.ndarray,
    plane: Plane,
    images: Sequence[np.ndarray] | np.ndarray,
    label: str,
    norm: Normalize | None = None,
    cmap: str = DUST,
) -> None:
    """Draw each image of `plane` on its axes, all on one scale, with one colour bar."""
    norm = norm or dust_scale(*images)
    for ax, image in zip(axes, images, strict=True):
        ax.set_facecolor(OUTSIDE)
        drawn = ax.imshow(image, cmap, norm, extent=plane.extent, origin="lower", aspect="auto", interpolation="none")
        plane.dress(ax)
    colour_bar(axes[-1], drawn, label)


def colour_bar(ax: Axes, drawn: Any, label: str) -> None:
    """Put a labelled colour bar to the right of `ax`, as tall as it."""
    inches = ax.bbox.width / DPI
    ticks = "{x:g}" if isinstance(drawn.norm, LogNorm) else None
    bar_axes = ax.inset_axes((1 + 0.1 / inches, 0, 0.14 / inches, 1))
    bar = ax.figure.colorbar(drawn, cax=bar_axes, label=label, format=ticks)
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    # For a PDF, matplotlib would draw each bar on a bitmap of the whole figure. A column of pixels looks the same.
    if bar.solids:
        bar.solids.set_visible(False)
    column = AxesImage(
        bar_axes, interpolation="none", origin="lower", extent=(0, 1, 0, 1), transform=bar_axes.transAxes
    )
    column.set_data(drawn.cmap(np.arange(drawn.cmap.N)[:, None], bytes=True))
    bar_axes.add_image(column)


def note(figure: Figure, text: str) -> None:
    """Write a remark under the figure, unless `text` is empty."""
    if text:
        lines = textwrap.fill(text, int(16 * figure.get_figwidth()))
        figure.text(0.5, 0.2 / figure.get_figheight(), lines, ha="center", va="center", fontsize=8, parse_math=False)


def notice(text: str) -> Figure:
    """A figure that holds only `text`."""
    figure = Figure((7, 1), DPI)
    figure.text(0.5, 0.5, textwrap.fill(text, 100), ha="center", va="center", parse_math=False)
    return figure


def save(figure: Figure, png: PathLike, pdf: PathLike, **texts: str) -> None:
    """Write both files, with no date in them. `texts` go into the PNG's metadata."""
    with atomic(png) as scratch:
        figure.savefig(scratch, format="png", dpi=DPI, metadata=texts)
    with atomic(pdf) as scratch:
        figure.savefig(scratch, format="pdf", dpi=2 * DPI, metadata={"CreationDate": None})
