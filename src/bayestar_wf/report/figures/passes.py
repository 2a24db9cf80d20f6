"""What the correlated prior changes: the first pass beside the final map."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from bayestar_wf.checks.cloud_distances import WIDEST_FIELD, aperture_rows
from bayestar_wf.maps.bins import PC_PER_KPC, Bins
from bayestar_wf.maps.clouds import find_clouds
from bayestar_wf.maps.mapfile import MapFile
from bayestar_wf.model.grid import distance
from bayestar_wf.report.figures.planes import face_on, reach
from bayestar_wf.report.figures.style import DIFFERENCE, canvas, dust_scale, note, show
from bayestar_wf.report.figures.views import left_out, view_of, views_of

SLICES = 4
SHELLS_PER_SLICE = 2
DEFAULT_SLICE_DISTANCE = 500
"""In pc, where no cloud is found."""
SEARCH_NSIDE = 32
"""The dustiest part of a wide field is sought in pixels of this size (1.8°)."""


def titled_passes(last: MapFile, first: MapFile | None) -> dict[str, MapFile]:
    """The maps by their titles, first to last."""
    if first is None:
        return {"The map": last}
    length = last.attributes.get("correlation_length")
    last_title = f"Last pass, ℓ = {length:g} pc" if length else "Last pass"
    if last.is_joint:
        last_title = "Joint pass"
    return {"First pass, uncorrelated": first, last_title: last}


def draw_face_on(last: MapFile, max_distance: float | None, first: MapFile | None = None) -> Figure:
    """The dust from the north Galactic pole."""
    maps = titled_passes(last, first)
    views = views_of(last.footprint, complete=False)
    planes = [face_on(view, max_distance or reach(last)) for view in views]
    figure, axes = canvas(len(maps), [plane.shape for plane in planes], 4.8 if first else 6, [len(maps) - 1])
    for plane, row in zip(planes, axes, strict=True):
        show(row, plane, [plane.project(dust.density) for dust in maps.values()], plane.label)
    for ax, title in zip(axes[0], maps, strict=True):
        ax.set_title(title)
    for view, plane, row in zip(views, planes, axes, strict=True):
        near, _ = last.reliable_range(view.rows)
        if view.narrow and np.isfinite(near):
            l, b = (angle[view.rows[:1]] for angle in last.footprint.centres)
            (edge,), _ = plane.locate(l, b, distance(np.array([near])))
            for ax in row:
                _veil(ax, edge)
    note(figure, left_out(views))
    return figure


def _veil(ax: Axes, edge: float) -> None:
    """Dim what lies in front of the first stars. They fix how much dust is there, but not where."""
    left, right = ax.get_xlim()
    if edge > left:
        ax.axvspan(left, edge, color="0.75", alpha=0.8, linewidth=0)
        ax.annotate(
            "too near\nto locate",
            ((left + min(edge, right)) / 2, 0.5),
            xycoords=("data", "axes fraction"),
            ha="center",
            va="center",
            fontsize=8,
        )
        ax.set_xlim(left, right)


def _cloudy_rows(dust: MapFile, apertures: Sequence[Mapping[str, Any]]) -> np.ndarray:
    """The first aperture in the map, the largest field if it is small, or else where most dust is within 1 kpc."""
    footprint = dust.footprint
    if apertures:
        for _, rows in aperture_rows(dust, apertures):
            if len(rows):
                return rows
    rows = footprint.fields()[0]
    _, _, field_radius = footprint.circle(rows)
    if field_radius <= WIDEST_FIELD:
        return rows
    l, b = (angle[rows] for angle in footprint.centres)
    nearby = np.nan_to_num(dust.reddening(l, b, np.array(1000.0)))
    pixels = footprint.first_pixels(min(SEARCH_NSIDE, footprint.finest))[rows]
    _, pixel_of_row = np.unique(pixels, return_inverse=True)
    means = np.bincount(pixel_of_row, nearby) / np.bincount(pixel_of_row)
    thickest = rows[pixel_of_row == np.argmax(means)]
    centre_l, centre_b, _ = footprint.circle(thickest)
    radius = max(WIDEST_FIELD, 5 * np.sqrt(footprint.areas[thickest].max()))
    return footprint.within(centre_l, centre_b, radius)


def _thickest_cloud(dust: MapFile, rows: np.ndarray) -> float | None:
    """Its distance in pc. A reliable cloud comes before any other."""
    clouds = find_clouds(dust, rows)
    if np.any(clouds["status"] == "ok"):
        clouds = clouds[clouds["status"] == "ok"]
    return clouds["distance"][np.argmax(clouds["reddening"])] if len(clouds) else None


def _slice_bins(bins: Bins, s: float) -> np.ndarray:
    """The bins between whose centres lie the slices around `s` pc, (slice + 1,)."""
    depth = SLICES * SHELLS_PER_SLICE
    last_bin = len(bins) - 1
    middle = np.abs(bins.shells[1:] - s).argmin()
    start = np.clip(middle - depth // 2, 0, last_bin - depth)
    return (start + np.arange(0, depth + 1, SHELLS_PER_SLICE)).clip(0, last_bin)


def draw_slices(
    last: MapFile, patches: Sequence[Mapping[str, Any]], slice_distance: float | None, first: MapFile | None = None
) -> Figure:
    """Density on the sky at four distances through a cloud: the last pass, the first, and their difference."""
    rows = _cloudy_rows(last, patches)
    view = view_of(last.footprint, rows)
    raster = view.raster(300)
    s = slice_distance or _thickest_cloud(last, rows)
    bins = _slice_bins(last.bins, s or DEFAULT_SLICE_DISTANCE)
    bounds = last.bins.shells[bins + 1]

    maps = dict(reversed(titled_passes(last, first).items()))
    wanted = np.repeat(bins[:, None], raster.size, axis=1)
    medians = [dust.percentiles_at(raster.ravel(), wanted)[0] for dust in maps.values()]
    depths = np.diff(bounds).clip(1e-9)
    densities = PC_PER_KPC * np.diff(medians, axis=1) / depths[:, None]
    images = densities.reshape(len(maps), SLICES, *raster.shape)

    norm = dust_scale(*images)
    ranges = [f"{near:.0f} to {far:.0f} pc" for near, far in pairwise(bounds)]
    width = 2.4 / np.sqrt(view.shape)
    if first is None:
        figure, axes = canvas(SLICES, [view.shape], width, [3])
        show(axes[0], view, images[0], "Density (mag/kpc)", norm)
        titles = ranges
    else:
        figure, axes = canvas(3, [view.shape] * SLICES, width, [1, 2])
        for row, pair in zip(axes, images.swapaxes(0, 1), strict=True):
            show(row[:2], view, pair, "Density (mag/kpc)", norm)
            show(row[2:], view, [pair[0] - pair[1]], "Difference (mag/kpc)", CenteredNorm(0, norm.vmax), DIFFERENCE)
        titles = [f"{name}\n{span}" for span in ranges for name in (*maps, "Last − first")]
    for ax, title in zip(axes.ravel(), titles, strict=True):
        ax.set_title(title, fontsize=9)
    if not s:
        note(figure, "No cloud was found here; set figures.slice_distance to choose the distance.")
    return figure
