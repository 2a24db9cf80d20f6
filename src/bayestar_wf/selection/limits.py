"""Estimate a catalogue's magnitude limits from its own stars, in fixed cells of sky."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

NSIDE = 32
"""Limits are constant over a HEALPix cell of this size, 1.8° across."""
ENOUGH = 2000
"""A cell with fewer stars is pooled with the cells around it."""
MAGNITUDES = np.linspace(0, 32, 321)
"""Edges of the bins in which magnitudes are counted."""

_TOO_FEW = 100  # stars, for any estimate
_TOO_FEW_IN_BAND = 10
_BRIGHT, _FAINT = 0.001, 0.985  # quantiles of a band's magnitudes that are taken as its limits
_PARALLAX_EDGES = np.geomspace(0.05, 50, 139)  # mas, in steps of 5%
_COLOR_EDGES = np.linspace(-3, 9, 241)


class Limits(NamedTuple):
    """A star is listed if enough of its bands lie between their limits."""

    bright: np.ndarray
    faint: np.ndarray
    """In mag, for each band; NaN for a band that has none."""
    least_bands: int
    least_in_survey: np.ndarray
    """For each band, how many bands of its survey a star needs."""
    refusal: str = ""
    """Why the stars do not look chosen by brightness alone, if they do not."""


def surveys(bands: Sequence[str]) -> np.ndarray:
    """Whether two bands are of one survey, which is the part of a name before the first underscore."""
    names = np.array([band.partition("_")[0] for band in bands])
    return names[:, None] == names


class Census(NamedTuple):
    """Histograms of some stars. Those of two sets of stars add up."""

    magnitudes: np.ndarray  # [band, bin]
    colors: np.ndarray  # [band, bin]: the band minus the next
    n_bands: np.ndarray  # [number of bands]
    n_in_survey: np.ndarray  # [band, number of bands of its survey]
    parallaxes: np.ndarray  # [bin], of those measured to 20%

    @classmethod
    def of(cls, magnitude: np.ndarray, parallax: np.ndarray, bands: Sequence[str]) -> "Census":
        """`magnitude` is [star, band] and `parallax` is [star, (value, error)]; NaN is missing."""
        present, most = np.isfinite(magnitude), len(bands) + 1
        counts = (
            [_histogram(column, MAGNITUDES) for column in magnitude.T],
            [_histogram(column, _COLOR_EDGES) for column in -np.diff(magnitude).T],
            np.bincount(present.sum(axis=1), minlength=most),
            [np.bincount(present[:, same].sum(axis=1), minlength=most) for same in surveys(bands)],
            np.histogram(parallax[parallax[:, 0] > 5 * parallax[:, 1], 0], _PARALLAX_EDGES)[0],
        )
        return cls(*(np.array(count, np.int32) for count in counts))

    @classmethod
    def pooled(cls, parts: Sequence["Census"]) -> "Census":
        """All of `parts` together."""
        return cls(*(np.sum(counts, axis=0) for counts in zip(*parts, strict=True)))

    @property
    def n_stars(self) -> int:
        """How many stars were counted."""
        return int(self.n_bands.sum())


def _histogram(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.histogram(values[np.isfinite(values)], len(edges) - 1, (edges[0], edges[-1]))[0]


def _quantile(counts: np.ndarray, share: float) -> np.ndarray:
    """The bin of each histogram in which its running sum passes `share`."""
    return (np.cumsum(counts, axis=-1) > share * counts.sum(axis=-1, keepdims=True)).argmax(axis=-1)


def estimate_limits(census: Census, bands: Sequence[str], given: Mapping[str, Sequence[float]]) -> Limits:
    """Limits for the stars of `census`. Giving any asserts that the catalogue is limited by brightness."""
    seen = census.magnitudes.sum(axis=1) >= (1 if given else _TOO_FEW_IN_BAND)
    bright = np.where(seen, MAGNITUDES[_quantile(census.magnitudes, _BRIGHT)], np.nan)
    faint = np.where(seen, MAGNITUDES[_quantile(census.magnitudes, _FAINT) + 1], np.nan)
    for i, band in enumerate(bands):
        bright[i], faint[i] = given.get(band, (bright[i], faint[i]))
    least_bands, least_in_survey = int(_quantile(census.n_bands, 0.01)), _quantile(census.n_in_survey, 0.002)
    return Limits(bright, faint, least_bands, least_in_survey, "" if given else _refusal(census))


def _refusal(census: Census) -> str:
    if census.n_stars < _TOO_FEW:
        return f"there are fewer than {_TOO_FEW} stars to estimate limits from"
    # Field stars crowd toward the faint limit, and spread in distance and in colour.
    counts = census.magnitudes[census.magnitudes.sum(axis=1).argmax()]
    low, middle, high = (_quantile(counts, share) for share in (0.03, 0.5, 0.97))
    if high - middle >= middle - low:
        return "the counts do not rise toward faint magnitudes"
    if np.convolve(census.parallaxes, np.ones(5)).max() > max(0.6 * census.parallaxes.sum(), 0.25 * census.n_stars):
        return "many stars share one parallax, as cluster members do"
    measured = census.colors.sum(axis=1)
    colors = census.colors[measured >= max(0.9 * measured.max(), census.n_stars / 2)]  # the others are mostly noise
    if len(colors) and (_quantile(colors, 0.95) - _quantile(colors, 0.05)).max() * np.diff(_COLOR_EDGES)[0] < 0.22:
        return "the stars span too few colours, as targets of one type do"
    return ""
