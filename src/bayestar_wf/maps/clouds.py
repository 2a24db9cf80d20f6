"""Clouds: the steps in an aperture's mean profile, with their distances.

The paper has no such measure. Here the profile's jumps are smoothed in distance, each distinct peak is a cloud, and
the spread of the aperture's `mean_profiles` gives its errors.
"""

from itertools import pairwise

import numpy as np
from astropy.table import Column, Table

from bayestar_wf.maps.bins import Bins
from bayestar_wf.maps.mapfile import MapFile
from bayestar_wf.maps.percentiles import PERCENTS
from bayestar_wf.maps.status import STATUS, status_codes
from bayestar_wf.maps.units import UnitLike
from bayestar_wf.model.grid import distance

SMOOTHING = 0.15
"""Width in distance modulus of the Gaussian under which peaks are sought, in mag."""
LEAST_REDDENING = 0.03
"""The thinnest cloud, in mag of E: three cells of the grid."""
VALLEY = 0.6
"""A peak is a cloud of its own if the profile's slope falls below this share of it on the way to each higher one."""
FOOT = 0.15
"""A cloud ends where the slope falls to this share of its peak, or at the valley before the next cloud."""
FRONT_MIDDLE_BACK = (0.16, 0.5, 0.84)
"""The shares of a cloud's reddening that have been passed at its front, at its distance, and at its back."""
MOST_SIGHTLINES = 1000
"""A larger aperture is measured on this many, drawn at random."""
RESAMPLINGS = 200
"""Enough to know an error to about 5%."""


def mean_profiles(dust: MapFile, rows: np.ndarray) -> np.ndarray:
    """Draw an aperture's mean profile, weighted by area.

    In a joint pass, sample k of all the sightlines is one sky, and gives one mean. Other maps are bootstrapped: each
    resampling draws sightlines with replacement, and one sample of each. The draws are fixed, so results repeat.

    Args:
        dust: The map.
        rows: The aperture's sightlines.

    Returns:
        E in mag, (resampling, bin).
    """
    random = np.random.default_rng(0)
    if len(rows) > MOST_SIGHTLINES:
        rows = random.choice(rows, MOST_SIGHTLINES, replace=False)
    samples = dust.samples(rows)
    relative_areas = dust.footprint.nside[rows] ** -2.0
    if dust.is_joint:
        return np.average(samples, axis=0, weights=relative_areas)
    means = []
    for _ in range(RESAMPLINGS):
        sightline = random.integers(len(rows), size=len(rows))
        sample = random.integers(dust.n_samples, size=len(rows))
        means.append(np.average(samples[sightline, sample], axis=0, weights=relative_areas[sightline]))
    return np.array(means)


def _distinct_peaks(slope: np.ndarray) -> list[int]:
    """The local maxima of `slope` that a valley parts from every higher one that is kept, nearest first."""

    def parted(peak: int, higher: int) -> bool:
        between = slope[min(peak, higher) : max(peak, higher)]
        return between.min() < VALLEY * slope[peak]

    maxima = [d for d in range(1, len(slope) - 1) if slope[d - 1] < slope[d] >= slope[d + 1]]
    kept: list[int] = []
    for peak in sorted(maxima, key=lambda d: -slope[d]):
        if all(parted(peak, higher) for higher in kept):
            kept.append(peak)
    return sorted(kept)


def _spans(jumps: np.ndarray, bins: Bins) -> list[slice]:
    """The shells of each cloud, from one profile's `jumps`, (shell,)."""
    offsets = bins.edges[:, None] - bins.edges
    weights = np.exp(-0.5 * (offsets / SMOOTHING) ** 2)
    slope = np.pad(weights @ jumps, 1)  # so that either end can be a peak; shell d is slope[d + 1]
    peaks = _distinct_peaks(slope)
    valleys = [near + int(np.argmin(slope[near:far])) for near, far in pairwise(peaks)]
    borders = [1, *valleys, len(slope) - 1]
    spans = []
    for peak, (start, stop) in zip(peaks, pairwise(borders), strict=False):
        below_foot = start + np.flatnonzero(slope[start:stop] < FOOT * slope[peak])
        front = max(below_foot[below_foot < peak] + 1, default=start)
        back = min(below_foot[below_foot > peak], default=stop)
        spans.append(slice(front - 1, back - 1))
    return spans


def _passing(jumps: np.ndarray, span: slice, bins: Bins) -> np.ndarray:
    """Where profiles pass the shares `FRONT_MIDDLE_BACK` of their dust in the shells `span`.

    Args:
        jumps: In mag, (profile, shell).
        span: One cloud's shells.
        bins: The map's bins.

    Returns:
        Distance moduli, (3, profile). A profile with no dust there is left out.
    """
    nearest = bins.edges[0] - bins.widths[0] / 2  # the Sun is at μ = −∞, so shell 0 is given the width of a bin
    bounds = np.append(nearest, bins.centres)[span.start : span.stop + 1]
    cumulative = np.cumsum(jumps[:, span], axis=1)
    cumulative = np.pad(cumulative, ((0, 0), (1, 0)))  # nothing is passed at the first bound
    moduli = [np.interp(FRONT_MIDDLE_BACK, passed / passed[-1], bounds) for passed in cumulative if passed[-1] > 0]
    return np.transpose(moduli)


def _locate(jumps: np.ndarray, span: slice, bins: Bins) -> tuple[float, float, float, float]:
    """A cloud's distance modulus; then its distance, that distance's error, and its thickness, in pc."""
    front, mu, back = _passing(jumps.mean(axis=0, keepdims=True), span, bins)[:, 0]
    _, resampled_mu, _ = _passing(jumps, span, bins)
    within_bin = bins.widths[span].mean() / np.sqrt(12)  # σ of a uniform distribution
    mu_error = np.hypot(resampled_mu.std(), within_bin)
    s = float(distance(mu))
    s_error = s * mu_error * np.log(10) / 5  # ds/dμ = s ln(10)/5
    return mu, s, s_error, distance(back) - distance(front)


def _empty_table(error: str) -> Table:
    columns = [
        Column(name="distance", dtype=float, unit="pc", format=".0f", description="where half of the cloud is passed"),
        Column(name="distance_error", dtype=float, unit="pc", format=".0f", description=error),
        Column(name="thickness", dtype=float, unit="pc", format=".0f", description="of the middle 68%, blur included"),
        Column(name="reddening", dtype=float, unit="mag", format=".3f", description="the cloud's, over the patch"),
        Column(name="reddening_error", dtype=float, unit="mag", format=".3f", description=error),
        Column(name="unit", dtype="U1", description="what the magnitudes measure"),
        Column(name="status", dtype="U1", description="the commonest status of the sightlines at this distance"),
    ]
    return Table(columns)


def find_clouds(dust: MapFile, rows: np.ndarray, unit: UnitLike = "E") -> Table:
    """Find the clouds toward some sightlines. One counts if it has `LEAST_REDDENING`, and twice its own error.

    Args:
        dust: The map.
        rows: The aperture's sightlines, of which there is at least one.
        unit: What the magnitudes measure.

    Returns:
        The table that `DustMap.clouds` describes, nearest first.
    """
    _, factor, source = dust.units.conversion(unit, rows)
    table = _empty_table("1σ, from the joint samples" if dust.is_joint else "1σ, statistical")
    table.meta.update(unit=str(unit), factor=factor, source=source, sightlines=len(rows))
    jumps = np.diff(mean_profiles(dust, rows), axis=1, prepend=0)  # (resampling, shell)
    for span in _spans(jumps.mean(axis=0), dust.bins):
        low, reddening, high = np.percentile(jumps[:, span].sum(axis=1), PERCENTS)
        if reddening < LEAST_REDDENING or reddening < high - low:
            continue
        reddening_error = factor * (high - low) / 2
        mu, s, s_error, thickness = _locate(jumps, span, dust.bins)
        commonest = np.bincount(status_codes(dust, rows, mu)).argmax()
        table.add_row((s, s_error, thickness, factor * reddening, reddening_error, str(unit), STATUS[commonest]))
    return table
