"""What a map says of itself, in a terminal and in a notebook."""

import html
from collections.abc import Sequence

import numpy as np

from bayestar_wf.maps.mapfile import MapFile
from bayestar_wf.model.grid import distance

_WIDE = 30
"""A map that reaches further than this many degrees from its middle has no centre worth naming."""
_MOST_ROWS = 10_000  # from which the centre is found


def in_a_line(dust: MapFile) -> str:
    """Its file, size and maker."""
    record = dust.provenance
    maker = f", by bayestar-wf {record['version']}" if record["version"] else ""
    return f"{dust.path}: {len(dust.footprint)} sightlines, {dust.n_samples} samples of {record['unit']}{maker}"


def facts(dust: MapFile) -> dict[str, str]:
    """What a user wants to know before trusting it. No sample is read."""
    footprint = dust.footprint
    rows = np.arange(len(footprint))
    l, b, radius = footprint.circle(rows[:: len(rows) // _MOST_ROWS + 1])
    place = f", about (l, b) = ({l:.2f}°, {b:.2f}°)" if radius < _WIDE else ""
    sides = dict.fromkeys(f"{60 * np.sqrt(area):.1f}′" for area in (footprint.areas.min(), footprint.areas.max()))
    near, far = distance(np.array(dust.reliable_range()))
    reliable = f"typically from {near:,.0f} to {far:,.0f} pc" if np.isfinite(near) else "nowhere"
    area = footprint.areas.sum()
    version = dust.provenance["version"]
    joint = ", from a joint pass" if dust.is_joint else ""
    fitted = ", the median of those fitted" if dust.units.is_fitted else ""
    return {
        "File": str(dust.path),
        "Sky": f"{area:,.{2 if area < 100 else 0}f} square degrees{place}",
        "Sightlines": f"{len(footprint):,}, of {' to '.join(sides)}",
        "Converged": f"{np.mean(dust.info['converged'] > 0):.1%}",
        "Reliable": reliable,
        "Samples": f"{dust.n_samples}, at {len(dust.bins)} distances{joint}",
        "R_V": f"{dust.units.r_v:.2f}{fitted}",
        "Made by": f"bayestar-wf {version}" if version else "not recorded",
    }


def as_html(maps: Sequence[MapFile]) -> str:
    """A table of the `facts`, with a column for each map."""
    columns = [facts(dust) for dust in maps]
    rows = []
    for name in columns[0]:
        cells = "".join(f'<td style="text-align: left">{html.escape(column[name])}</td>' for column in columns)
        rows.append(f'<tr><th style="text-align: left">{name}</th>{cells}</tr>')
    title = "DustMap" if len(maps) == 1 else f"DustMap of {len(maps)} maps: the first that is reliable answers"
    return f"<table><caption>{title}</caption>{''.join(rows)}</table>"
