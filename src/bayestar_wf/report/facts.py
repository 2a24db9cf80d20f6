"""What the page says in words: the headline, the cuts, and where the results came from."""

import platform
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from bayestar_wf.io.files import open_hdf5, sha256
from bayestar_wf.io.photometry import Photometry
from bayestar_wf.maps.mapfile import MapFile, has_range
from bayestar_wf.maps.percentiles import PERCENTS
from bayestar_wf.model.grid import distance
from bayestar_wf.report.grids import Grid, grid
from bayestar_wf.runtime.fingerprints import fingerprint
from bayestar_wf.version import __version__

PACKAGES = ("snakemake", "numpy", "scipy", "numba", "astropy", "healpy", "h5py", "pyarrow", "matplotlib", "emcee")


def _area(dust: MapFile) -> str:
    area = dust.footprint.areas.sum()
    decimals = 0 if area > 100 else 3
    return f"{area:,.{decimals}f} square degrees"


def default_title(dust: MapFile) -> str:
    """A name for the map, from where it lies."""
    l, b, radius = dust.footprint.circle(np.arange(len(dust.info)))
    if radius > 30:
        return f"Dust over {_area(dust)}"
    return f"Dust toward (l, b) = ({l:.1f}°, {b:.1f}°)".replace("-", "−")


def _star_counts(dust: MapFile) -> tuple[int, int] | None:
    """How many stars the map has, and how many of them pass the χ² cut, if it says."""
    if not {"n_stars", "n_good"} <= set(dust.info.dtype.names):
        return None
    return int(dust.info["n_stars"].sum(dtype=np.int64)), int(dust.info["n_good"].sum(dtype=np.int64))


def _size(dust: MapFile) -> str:
    size = f"Sightlines: {len(dust.info):,}, over {_area(dust)}"
    if counts := _star_counts(dust):
        listed, used = counts
        size += f", from {used:,} of {listed:,} stars"
    converged = np.mean(dust.info["converged"] != 0)
    return f"{size}. {100 * converged:.1f}% converged."


def _total_reddening(dust: MapFile) -> str:
    rows = np.arange(len(dust.info))
    last_bin = np.full((1, len(rows)), len(dust.bins) - 1)
    low, median, high = np.nanpercentile(dust.percentiles_at(rows, last_bin), PERCENTS)
    return f"The median total reddening is E = {median:.2f} mag; 68% of sightlines have {low:.2f} to {high:.2f} mag."


def _reliable_distances(dust: MapFile) -> str:
    ranged = has_range(dust.info["DM_reliable_min"], dust.info["DM_reliable_max"])
    if not ranged.any():
        return "No sightline has enough stars for any distance to be reliable."
    near, far = distance(np.array(dust.reliable_range()))
    text = f"A typical sightline is reliable from {near:,.0f} to {far:,.0f} pc."
    if not ranged.all():
        text += f" Sightlines with too few stars to have a reliable range: {np.sum(~ranged):,}."
    return text


def _conversions(dust: MapFile) -> str:
    known = dust.units.named
    factors = [f"{name} = {known[name].factor:.3f} E" for name in ("E(g-r)", "E(B-V)", "A_V", "A_0") if name in known]
    where = f", at its median R_V of {dust.units.r_v:.2f}" if dust.units.is_fitted else ""
    return "; ".join(["E is the map's own unit", *factors]) + f"{where}."


def headline(last: MapFile) -> list[str]:
    """The map in a few sentences."""
    return [_size(last), _total_reddening(last), _reliable_distances(last), _conversions(last)]


def photometry(last: MapFile, account: Mapping[str, Any]) -> list[str]:
    """A sentence on what was fitted to the stars, if the catalogue's `account` tells."""
    if "photometry" not in account:
        return []
    bands, passbands, _ = Photometry(**account["photometry"])
    if not bands:
        return ["The stars' distances and reddenings are the table's own estimates; no templates were fitted."]
    with open_hdf5(last.path) as file:
        library = "the mist library" if file.attrs.get("library") == "mist" else "templates of the paper's kind"
    of_gaia = f", with the passbands of Gaia DR{passbands}" if "gaia_g" in bands else ""
    return [f"The stars were fitted by {library} in {', '.join(bands)}{of_gaia}."]


def cuts(last: MapFile, account: Mapping[str, Any]) -> Grid:
    """Each cut of the catalogue's `account`, and then the χ² cut."""
    rows = [(cut["source"], cut["reason"], cut["removed"], cut["unit"]) for cut in account.get("cuts", [])]
    if counts := _star_counts(last):
        listed, used = counts
        rows.append(("star fit", "no template fits well enough (the χ² cut)", listed - used, "rows"))
    return grid(["source", "reason", "removed", "of"], rows)


def inputs(account: Mapping[str, Any], others: Sequence[tuple[str, str]]) -> Grid:
    """The files of the catalogue's `account` and the `others`, which are (name, path), with their checksums."""
    rows = [(name, path, None, sha256(path) if Path(path).is_file() else None) for name, path in others]
    rows += [(file["name"], file["path"], file["rows"], file["sha256"]) for file in account.get("inputs", [])]
    return grid(["input", "file", "rows", "SHA-256"], rows)


def versions() -> str:
    """The software that made the page."""
    ours = f"bayestar-wf {__version__} (source {fingerprint('.')})"
    return ", ".join([ours, f"Python {platform.python_version()}", *(f"{name} {version(name)}" for name in PACKAGES)])
