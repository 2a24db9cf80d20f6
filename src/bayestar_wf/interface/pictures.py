"""Pictures of a map, drawn on a user's axes in the user's own style."""

from collections.abc import Callable, Sequence

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from bayestar_wf.maps.mapfile import MapFile
from bayestar_wf.report.figures.sky import raster_size
from bayestar_wf.report.figures.style import BLUE, DUST, OUTSIDE, dust_scale
from bayestar_wf.report.figures.views import View, view_of
from bayestar_wf.sky.footprint import Footprint, merged

MOST_SAMPLES = 30
"""So many of a profile's samples are drawn."""
MARGIN = 1.6
"""A profile is drawn out to this many times its last reliable distance."""
PIXELS_SEEN = 400
"""Axes are about this many pixels wide, which decides whether a field is too small to be seen."""
DOT_AREA = 60
"""In square points."""

_LABELS = {"E": "$E$", "A_V": "$A_V$", "A_0": "$A_0$", "E(B-V)": "$E(B-V)$", "E(g-r)": "$E(g-r)$"}


def axes_or_new(ax: Axes | None) -> Axes:
    """`ax`, or those of a new figure, which a notebook shows."""
    if ax is not None:
        return ax
    from matplotlib import pyplot  # which chooses a backend, so it is left until it is needed

    return pyplot.subplots(layout="constrained")[1]


def label_of(unit: str) -> str:
    """An axis's label. A user's own name for a band stays text."""
    plain = unit.replace("$", r"\$")
    kind = "Reddening" if unit == "gaia_bp_rp" else "Extinction"
    return f"{_LABELS.get(unit) or f'{kind} in {plain}'} (mag)"


def draw_profile(ax: Axes, profile: Table, samples: np.ndarray, in_steps: bool) -> None:
    """Draw one sightline's `profile` and some of its `samples`, (distance, sample), and shade what is unreliable."""
    s, low, median, high = (profile[name].value for name in ("distance", "p16", "p50", "p84"))
    style = "steps-post" if in_steps else "default"
    chosen = np.linspace(0, samples.shape[1] - 1, min(MOST_SAMPLES, samples.shape[1])).astype(int)
    lines = ax.plot(s, samples[:, chosen], color="0.3", alpha=0.25, linewidth=0.5, drawstyle=style)
    lines[0].set_label("samples")
    ax.fill_between(s, low, high, step="post" if in_steps else None, color=BLUE, alpha=0.3, lw=0, label="68%")
    ax.plot(s, median, color=BLUE, linewidth=2, drawstyle=style, label="median")

    is_ok = np.asarray(profile["status"] == "ok")
    if not is_ok.all():
        bounds = np.column_stack([s, np.append(s[1:], s[-1])]).ravel()
        shading = ax.fill_between(bounds, 0, 1, where=np.repeat(~is_ok, 2).tolist(), label="unreliable")
        shading.set(color=OUTSIDE, linewidth=0, zorder=0, transform=ax.get_xaxis_transform())
    farthest = min(MARGIN * s[is_ok].max(), s[-1]) if is_ok.any() else s[-1]
    top = 1.15 * np.nanmax(high[s <= farthest])
    ax.set(xscale="log", xlim=(s[0], farthest), ylim=(0, max(top, 0.01)))
    ax.set(xlabel="Distance (pc)", ylabel=label_of(profile.meta["unit"]))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.legend(loc="upper left")


def view_of_maps(maps: Sequence[MapFile]) -> View:
    """The projection that holds all the maps."""
    footprint: Footprint = merged([dust.footprint for dust in maps])
    return view_of(footprint, np.arange(len(footprint)))


def draw_sky(ax: Axes, view: View, ask: Callable[[np.ndarray, np.ndarray], Table], title: str) -> None:
    """Draw the median that `ask` gives for l and b in degrees, and hatch where it is unreliable.

    A field that is too small to be seen is drawn as a dot.
    """
    l, b = view.grid(raster_size(view))
    rows = view.raster(PIXELS_SEEN)
    dots = np.unique(rows[(rows >= 0) & (view.footprint.rows(*view.grid(PIXELS_SEEN)) < 0)])
    dots_l, dots_b = (angle[dots] for angle in view.footprint.centres)
    in_dots = ask(dots_l, dots_b)["p50"].value
    answer = ask(l.ravel(), b.ravel())
    image = answer["p50"].value.reshape(l.shape)
    ax.set_facecolor(OUTSIDE)
    scale = dust_scale(image, in_dots)
    drawn = ax.imshow(image, DUST, scale, extent=view.extent, origin="lower", aspect="auto")
    is_doubtful = (answer["status"] != "ok").reshape(l.shape) & np.isfinite(image)
    if is_doubtful.any():
        hatched = ax.contourf(
            is_doubtful, [0.5, 1.5], colors="none", hatches=["//"], extent=view.extent, origin="lower"
        )
        hatched.set(edgecolor="0.6", linewidth=0)
        title += "; hatched where unreliable"
    if len(dots):
        ax.scatter(*view.locate(dots_l, dots_b), DOT_AREA, in_dots, cmap=DUST, norm=scale, ec="k", clip_on=False)
    ax.set_title(title)
    view.dress(ax)
    ax.figure.colorbar(drawn, cax=ax.inset_axes((1.02, 0, 0.035, 1)), label=label_of(answer.meta["unit"]))
