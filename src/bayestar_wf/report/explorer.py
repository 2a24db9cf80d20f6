"""The data behind the page's clickable sky: a picture, the sightline under each of its pixels, and their profiles."""

import base64
import io
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayestar_wf.maps.mapfile import MapFile, has_range
from bayestar_wf.maps.percentiles import PERCENTS
from bayestar_wf.report.figures.sky import draw_totals
from bayestar_wf.report.figures.style import DPI, house_style
from bayestar_wf.report.figures.views import View, views_of
from bayestar_wf.report.images import data_url
from bayestar_wf.sky.footprint import Footprint

MOST_SIGHTLINES = 4000
MOST_VALUES = MOST_SIGHTLINES * 120
"""Sightlines × distances whose three percentiles are stored: 3.8 MB of the page."""
PICTURE_BYTES = 1_500_000
LARGEST = 2**16 - 1
"""Profiles and the picture's sightlines are stored as 16-bit integers."""
NOWHERE = LARGEST


def _pack(values: np.ndarray, dtype: str) -> str:
    return base64.b64encode(np.ascontiguousarray(values, dtype).tobytes()).decode()


def stand_ins(footprint: Footprint, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Up to `most` rows, and for every row the position of the one that stands for it: itself, or one close by."""
    pixels = footprint.first_pixels(footprint.finest)
    order = np.argsort(pixels)  # the nested order keeps neighbours together
    groups = pixels[order]
    while len(starts := np.flatnonzero(np.diff(groups, prepend=-1))) > most and groups[-1] > 0:
        groups //= 2  # two that lie side by side become one
    counts = np.diff(starts, append=len(order))
    position = np.empty(len(order), np.int64)
    position[order] = np.repeat(np.arange(len(starts)), counts)
    return order[starts + counts // 2], position


def _panel(view: View, ax: Axes, position: np.ndarray, size: int) -> dict[str, Any]:
    """Where a view lies in the picture, and the `position` of the sightline under each of its pixels."""
    raster = view.raster(size)[::-1, ::-1]  # as it is seen: from the top, with east to the left
    box = ax.get_position()
    return {
        "box": [box.x0, 1 - box.y1, box.width, box.height],
        "shape": raster.shape,
        "sightlines": _pack(np.where(raster >= 0, position[raster], NOWHERE), "<u2"),
    }


def _describe(dust: MapFile, rows: np.ndarray) -> list[dict[str, Any]]:
    """What the page says of each of the sightlines `rows`."""
    info = dust.info[rows]
    l, b = dust.footprint.centres
    near = info["DM_reliable_min"].astype(float)
    far = info["DM_reliable_max"].astype(float)
    known = has_range(near, far)
    return [
        {
            "name": f"{info['nside'][n]}-{info['healpix_index'][n]}",
            "l": round(float(l[row]), 3),
            "b": round(float(b[row]), 3),
            "converged": bool(info["converged"][n]),
            "reliable": [round(near[n], 3), round(far[n], 3)] if known[n] else None,
        }
        for n, row in enumerate(rows)
    ]


def explorer(final: MapFile, last: MapFile) -> tuple[str, dict[str, Any]]:
    """The picture's URL, and what explorer.js reads, from a map and its median."""
    most = min(MOST_VALUES // len(last.bins), MOST_SIGHTLINES)
    rows, position = stand_ins(last.footprint, most)
    profiles = np.empty((len(rows), len(PERCENTS), len(last.bins)), np.float32)
    for at, levels in final.profiles(rows, PERCENTS):
        profiles[at] = np.nan_to_num(levels.swapaxes(0, 1)).clip(0)
    step = max(float(profiles.max()), 1e-3) / LARGEST
    views = views_of(last.footprint)
    png = io.BytesIO()
    with house_style():
        figure = draw_totals(last, views, 6)
        figure.savefig(png, format="png", dpi=DPI)
    size = 600 // len(views) + 100
    return data_url(png.getvalue(), PICTURE_BYTES), {
        "panels": [_panel(view, ax, position, size) for view, ax in zip(views, figure.axes, strict=True)],
        "edges": last.bins.edges.tolist(),
        "step": step,
        "profiles": _pack(np.round(profiles / step), "<u2"),
        "wide": views[0].shape < 0.6,
        "thinned": len(rows) < len(position),
        "sightlines": _describe(last, rows),
    }
