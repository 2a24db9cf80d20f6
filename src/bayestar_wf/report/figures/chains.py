"""One sightline up close: its chains, and its samples over its stars."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from bayestar_wf.io.files import open_hdf5
from bayestar_wf.maps.mapfile import MapFile
from bayestar_wf.model.grid import E_STEP, MU_BOUNDS
from bayestar_wf.report.figures.planes import label_distances
from bayestar_wf.report.figures.style import BLUE, COUNTS, ORANGE, canvas, colour_bar, note
from bayestar_wf.sightlines.convergence import DECORRELATED

SERIES = {"ln prior": BLUE, "ln likelihood": ORANGE, "first principal component": "#2a9d55"}
MOST_SAMPLES = 200


def _read(path: Path) -> tuple[str, np.ndarray, dict[str, Mapping[str, Any]]]:
    """A line that names the sightline, its stacked surfaces, and the content of each pass by its title."""
    with open_hdf5(path) as file:
        about = "Sightline {nside}-{healpix_index} at (l, b) = ({l:.2f}°, {b:.2f}°). Stars: {n_stars}."
        passes: dict[str, Mapping[str, Any]] = {}
        for name in ("first", "last"):
            if name in file and not (passes and file[name] == file["first"]):  # the only pass has both names
                arrays = {key: dataset[:] for key, dataset in file[name].items()}
                passes[f"{name.capitalize()} pass"] = arrays | dict(file[name].attrs)
        return about.format(**file.attrs), file["stacked"][:], passes


def draw_chains(sightline: Path) -> Figure:
    """The three series of the convergence test, and their autocorrelations, in the first and last pass."""
    about, _, passes = _read(sightline)
    figure, axes = canvas(2, [0.55] * len(passes), 4.6, [])
    for (title, chain), (left, right) in zip(passes.items(), axes, strict=True):
        for n, (name, colour) in enumerate(SERIES.items()):
            series = np.asarray(chain["series"][n], float)
            standardised = (series - series.mean()) / (series.std() or 1)
            left.plot(standardised - 7 * n, color=colour, linewidth=0.5)
            right.plot(chain["autocorrelation"][n], color=colour, label=f"{name}, τ = {chain['tau'][n]:g}")
        left.set_yticks([0, -7, -14], ["prior", "likelihood", "first PC"], rotation=90, va="center")
        last_sweep = max(len(series) - 1, 1)
        left.set(xlabel="Time after burn-in (sweeps)", ylabel="Standardised (7σ apart)", xlim=(0, last_sweep))
        left.set_title(f"{title}: {'converged' if chain['converged'] else 'not converged'}")
        right.axhline(DECORRELATED, color="0.4", linestyle=":", label=f"threshold, {DECORRELATED}")
        longest_tau = np.nan_to_num(chain["tau"], posinf=1e9).max()
        lags = np.clip(5 * longest_tau, 20, chain["autocorrelation"].shape[1] - 1)
        right.set(xlabel="Lag (sweeps)", ylabel="Autocorrelation", xlim=(0, max(lags, 1)), ylim=(-0.25, 1.05))
        right.legend(loc="upper right")
    note(figure, about)
    return figure


def _joint_samples(sightline: Path, final: MapFile) -> np.ndarray:
    with open_hdf5(sightline) as file:
        row = final.footprint.rows(np.array([file.attrs["l"]]), np.array([file.attrs["b"]]))
    return final.samples(row)[0]


def draw_sightline(sightline: Path, final: MapFile) -> Figure:
    """The sampled profiles over the sum of the stars' surfaces: in the first pass, the last, and the joint one."""
    about, stacked, passes = _read(sightline)
    if final.is_joint:
        passes["Joint pass"] = {"samples": _joint_samples(sightline, final)}
    edges = MU_BOUNDS
    by_reddening = np.cumsum(stacked.sum(axis=0))
    stars_top = np.searchsorted(by_reddening, 0.9 * by_reddening[-1])  # the cell below which most stars lie
    samples_top = max(np.percentile(chain["samples"][:, -1], 90) for chain in passes.values())
    top = max(1.3 * samples_top, 1.3 * E_STEP * stars_top, 0.2)
    # Each distance is scaled by the root of its total, or the few foreground stars would be lost beside the far ones.
    totals = stacked.sum(axis=1, keepdims=True)
    totals = np.maximum(totals, 0.02 * totals.max() + 1e-30)
    image = (stacked / np.sqrt(totals)).T
    extent = (edges[0], edges[-1], -E_STEP / 2, E_STEP * (stacked.shape[1] - 0.5))
    norm = PowerNorm(0.7, 0, image.max() or 1)
    figure, axes = canvas(len(passes), [0.75], 9.6 / max(len(passes), 2), [len(passes) - 1])
    for (title, chain), ax in zip(passes.items(), axes[0], strict=True):
        drawn = ax.imshow(image, COUNTS, norm, extent=extent, origin="lower", aspect="auto", interpolation="none")
        corners = np.repeat(edges, 2)[1:-1]
        steps = [np.column_stack([corners, np.repeat(sample, 2)]) for sample in chain["samples"][:MOST_SAMPLES]]
        ax.add_collection(LineCollection(steps, colors=BLUE, alpha=min(8 / len(steps), 0.6), linewidths=1))
        ax.plot([], [], color=BLUE, label=f"{len(steps)} samples")
        ax.stairs(np.median(chain["samples"], axis=0), edges, baseline=None, color=ORANGE, zorder=3, label="median")
        label_distances(ax, edges[0], edges[-1])
        ax.set(title=title, ylabel="$E$ (mag)", ylim=(extent[2], min(top, extent[3])))
        ax.legend(loc="upper left")
    colour_bar(ax, drawn, "Stars per cell / √(stars at that distance)")
    note(figure, about)
    return figure
