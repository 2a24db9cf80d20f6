"""S(d, y): the prior mass of the stars in distance bin d that a catalogue would list, were they reddened by y.

Eq. 14 of Green et al. 2019 takes no account of a survey's limits. Dust hides the stars behind it, so those that are
listed favour too little of it. The correction divides each star's factor by Z = Σ_d S(d, y_d), the mass of all the
stars that would be listed under the profile y.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bayestar_wf.model.galaxy import Direction, Metallicity, log2_youth_factor, star_prior
from bayestar_wf.model.grid import E_STEP, MU_CENTRES, N_E, N_MU
from bayestar_wf.runtime.jit import inline, kernel
from bayestar_wf.runtime.simd import LANES, Vector, aligned, exp2, load, maximum, minimum, padded, splat, store, zeros
from bayestar_wf.selection.limits import Limits, surveys
from bayestar_wf.stars.knots import KNOTS, N_KNOTS
from bayestar_wf.stars.smoothing import Scatter, smoothing_weights
from bayestar_wf.stars.templates import Templates

SOFTNESS = 0.8
"""The chance of being listed falls from 1 to 0 over this many magnitudes around a limit."""

_BOX_MR = 0.25  # mag; the size of the boxes in which templates are merged
_BOX_FEH = 0.3  # dex

_NEVER = 1e3  # mag; a distance modulus beyond any star's
_LEAST_Z_SHARE = 1e-9  # of Z without dust; bounds the scaling for a profile that hides every star
_LEAST_Z = 1e-30  # and for limits that list no star even without dust
_LEAST_OUTLIER_FRACTION = 1e-5  # keeps Z above 0 for every profile
_PADDED_MU = aligned(MU_CENTRES, fill=MU_CENTRES[-1])


def coarsen(templates: Templates) -> Templates:
    """Merge templates in boxes of M_r and [Fe/H] too small to matter for star counts."""
    return templates.merged(_BOX_MR, _BOX_FEH)


class Reach(NamedTuple):
    """The distances between which a catalogue lists each template, at each reddening. Arrays are float32.

    Attributes:
        nearest: The μ in mag below which it is too bright, (template, knot of E).
        farthest: The μ above which it is too faint, (template, knot of E).
        feh: Its [Fe/H], (template,).
        density: Its luminosity function, (template,).
        youth: See `log2_youth_factor`, (template,).
        metallicity: That of the disks, for `star_prior`.
    """

    nearest: np.ndarray
    farthest: np.ndarray
    feh: np.ndarray
    density: np.ndarray
    youth: np.ndarray
    metallicity: Metallicity

    @classmethod
    def of(cls, templates: Templates, limits: Limits) -> "Reach":
        """Solve m = M + μ + E R (Eq. 3 and 5) for μ at each band's limits. `templates` are best coarsened first."""
        e = (KNOTS + 0.5) * E_STEP  # at the cell's centre
        at_10_pc = templates.magnitudes[:, None] + templates.dimming(e[None])  # (template, knot, band)
        seen_from = np.nan_to_num(limits.bright - at_10_pc, nan=_NEVER)
        seen_until = np.nan_to_num(limits.faint - at_10_pc, nan=-_NEVER)

        # To have n bands of a group, a star must lie beyond where the nth appears, and before the nth last fades.
        nearest = []
        farthest = []
        for group, n in _bands_needed(templates.bands, limits).items():
            nearest.append(np.sort(seen_from[..., list(group)])[..., n - 1])
            farthest.append(np.sort(seen_until[..., list(group)])[..., -n])
        youth = templates.youth if templates.is_mist else np.zeros(len(templates.feh))
        fields = (np.max(nearest, axis=0), np.min(farthest, axis=0), templates.feh, templates.density, youth)
        return cls._make([*(np.ascontiguousarray(values, np.float32) for values in fields), templates.metallicity])


def _bands_needed(bands: list[str], limits: Limits) -> dict[tuple[bool, ...], int]:
    """How many bands a star needs of each group that asks for any: all bands, and each survey's. A group is a mask."""
    all_bands = (True,) * len(bands)
    needed = {all_bands: max(limits.least_bands, 1)}
    for same_survey, least in zip(surveys(bands), limits.least_in_survey, strict=True):
        group = tuple(same_survey)
        needed[group] = max(least, needed.get(group, 0))
    return {group: n for group, n in needed.items() if n}


def listed_at_knots(reach: Reach, direction: Direction) -> np.ndarray:
    """Sum the prior p(Θ, μ) over the templates that would be listed, behind each knot's reddening.

    Args:
        reach: Where each template is listed.
        direction: The sightline's centre.

    Returns:
        The sums, on an arbitrary scale, (knot, bin).
    """
    listed = zeros((N_KNOTS, padded(N_MU)))
    _sum_templates(reach, direction, _PADDED_MU, listed)
    return listed[:, :N_MU].copy()


def listed_stars(at_knots: np.ndarray, scatter: Scatter) -> np.ndarray:
    """S, (bin, cell): those sums, smoothed along E by the `scatter` within the pixel, as a star's surface is."""
    return at_knots.T @ _knots_to_cells(scatter)


@kernel
def _sum_templates(reach: Reach, direction: Direction, centres: np.ndarray, listed: np.ndarray) -> None:
    """Add each template's prior times its chance of being listed to `listed`, (knot, bin), at the bins' `centres`."""
    for t in range(len(reach.feh)):
        for d in range(0, len(centres), LANES):
            mu = load(centres, d)
            prior = reach.density[t] * star_prior(direction, mu, splat(reach.feh[t]), reach.metallicity)
            if reach.youth[t] > 0:
                prior *= exp2(log2_youth_factor(direction, mu, splat(reach.youth[t])))
            for knot in range(N_KNOTS):
                if reach.farthest[t, knot] < centres[d] - SOFTNESS / 2:
                    break  # too faint in all 16 bins, and more dust only makes it fainter
                bright_enough = _chance_within(reach.farthest[t, knot] - mu)
                faint_enough = _chance_within(mu - reach.nearest[t, knot])
                chance = bright_enough * faint_enough
                store(listed, (knot, d), load(listed, (knot, d)) + prior * chance)


@inline
def _chance_within(margin: Vector) -> Vector:
    """The chance of passing a limit for a star `margin` mag inside it: a cubic step from 0 to 1, with 1/2 at 0."""
    t = minimum(maximum(margin * (1 / SOFTNESS) + 0.5, 0), 1)
    return t * t * (3 - 2 * t)


@lru_cache(maxsize=32)
def _knots_to_cells(scatter: Scatter) -> np.ndarray:
    """The matrix, (knot, cell), that interpolates linearly between knots and then smooths along E."""
    interpolation = np.array([np.interp(np.arange(N_E), KNOTS, unit) for unit in np.eye(N_KNOTS)])
    return (interpolation @ smoothing_weights(scatter).T).astype(np.float32)


class Selection(NamedTuple):
    """S as the joint pass reads it.

    Attributes:
        listed: S at the knots, scaled so that Z is about 1, (bin, knot).
        outliers: The outliers' share of Z, which the learned star counts do not scale.
    """

    listed: np.ndarray
    outliers: float

    @classmethod
    def of(cls, listed: np.ndarray, profile: np.ndarray, outlier_fraction: float) -> "Selection":
        """From the arguments of `normalised`, and on its scale."""
        return cls(listed[:, KNOTS] / _plausible_z(listed, profile), outlier_share(outlier_fraction))


def outlier_share(outlier_fraction: float) -> float:
    """The part of Z that no dust hides."""
    return max(outlier_fraction, _LEAST_OUTLIER_FRACTION)


def normalised(listed: np.ndarray, profile: np.ndarray, outlier_fraction: float) -> np.ndarray:
    """Scale S so that Z is about 1 for a plausible profile, and add the outliers to it, which no dust hides.

    Without them, a wall of dust that hides every star would explain the catalogue as all outliers at no cost.

    Args:
        listed: S, from `listed_stars`, (bin, cell).
        profile: A plausible reddening, in cells, (bin,).
        outlier_fraction: The outliers' share of Z under that profile.

    Returns:
        S as the likelihood uses it, (bin, cell).
    """
    outliers_per_bin = outlier_share(outlier_fraction) / N_MU
    return listed / _plausible_z(listed, profile) + outliers_per_bin


def _plausible_z(listed: np.ndarray, profile: np.ndarray) -> float:
    z_plausible = listed[np.arange(N_MU), profile].sum()
    z_without_dust = listed[:, 0].sum()
    return max(z_plausible, _LEAST_Z_SHARE * z_without_dust, _LEAST_Z)
