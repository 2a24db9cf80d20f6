"""A star's *evidence*: its likelihood integrated over template, distance and reddening.

It is what normalises the posterior in Eq. 2 of Green et al. 2019, and tells which of two models the star favours. The
paper's prior on E is flat. That would favour whichever extinction vector lets red dwarfs pass for reddened stars. So
here the prior lies, loosely, around the sightline's profile.
"""

import math
from typing import NamedTuple

import numpy as np

from bayestar_wf.model.galaxy import Direction, log2_youth_factor, star_prior
from bayestar_wf.model.grid import E_STEP, MU_MIN, MU_STEP, N_E, N_MU
from bayestar_wf.runtime.jit import kernel
from bayestar_wf.runtime.simd import (
    LANES,
    LOG2_E,
    exp2,
    load,
    maximum,
    minimum,
    smallest,
    splat,
    sqrt,
    store,
    total,
    zeros,
)
from bayestar_wf.stars.fit import MU_LAST, Fits, fit_star
from bayestar_wf.stars.library import Library
from bayestar_wf.stars.observations import COV_MU_E, VAR_E, VAR_MU, Observations

RELATIVE_WIDTH = 0.25
LEAST_WIDTH = 0.05
"""The prior's standard deviation is this share of the profile's E, and this many mag, in quadrature."""
FLAT_DENSITY = 0.01 / (N_E * E_STEP)
"""Added to the prior, per mag, for the 1% of stars that do not follow the profile."""

_HOPELESS_CHI2 = 40  # above the least; no prior makes up for that


class Evidence(NamedTuple):
    """Each is (star,), and NaN for a star that no template fits on the grid.

    Attributes:
        log_evidence: Up to a constant of the star.
        e: The posterior mean of the templates' best E, in mag.
        chi2_per_band: The least χ² over the number of bands.
    """

    log_evidence: np.ndarray
    e: np.ndarray
    chi2_per_band: np.ndarray


def compute_evidence(library: Library, stars: Observations, direction: Direction, profile: np.ndarray) -> Evidence:
    """Integrate each star's likelihood over the prior.

    Args:
        library: The templates, and the extinction vector.
        stars: A sightline's stars.
        direction: Its centre.
        profile: Its reddening, roughly, in mag, (bin,).
    """
    out = Evidence(*np.full((3, len(stars.n_bands)), np.nan))
    _integrate(library, stars, direction, np.array(profile, np.float32), Fits.empty(library), zeros(LANES), out)
    return out


@kernel
def _integrate(
    library: Library,
    stars: Observations,
    direction: Direction,
    profile: np.ndarray,
    fits: Fits,
    lanes: np.ndarray,
    out: Evidence,
) -> None:
    for s in range(len(stars.n_bands)):
        least_chi2 = fit_star(library, stars, s, fits)
        if not math.isfinite(least_chi2):
            continue
        variance_e = float(stars.covariance[s, VAR_E])
        mass = splat(0)
        moment = splat(0)
        for at in range(fits.tried[0], fits.tried[1], LANES):
            misfit = load(fits.chi2, at) - least_chi2
            if smallest(misfit) > _HOPELESS_CHI2:
                continue
            bins = (load(fits.mu, at) - MU_MIN) * (1 / MU_STEP)
            store(lanes, 0, minimum(maximum(bins, 0), N_MU - 1))
            for lane in range(LANES):  # the profile's E at each fit's distance
                lanes[lane] = profile[np.uint32(np.int32(lanes[lane]))]

            mu = minimum(abs(load(fits.mu, at)), MU_LAST)  # keeps the prior finite for fits off the grid
            weight = exp2(load(library.log2_density, at) - (0.5 * LOG2_E) * misfit)
            weight *= star_prior(direction, mu, load(library.feh, at), library.metallicity)
            if len(library.k1):
                weight *= exp2(log2_youth_factor(direction, mu, load(library.youth, at)))

            # The integral over E of the template's Gaussian times the prior's is a Gaussian in their separation.
            expected = load(lanes, 0)
            e = load(fits.e, at)
            precision = 1 / (RELATIVE_WIDTH**2 * expected * expected + (LEAST_WIDTH**2 + variance_e))
            gaussian = exp2((-0.5 * LOG2_E) * precision * (e - expected) * (e - expected))
            weight *= gaussian * sqrt(precision * (0.5 / math.pi)) + FLAT_DENSITY
            mass += weight
            moment += weight * e
        # Each template's Gaussian in (μ, E) has a volume of √det C.
        determinant = stars.covariance[s, VAR_MU] * variance_e - float(stars.covariance[s, COV_MU_E]) ** 2
        out.log_evidence[s] = np.log(total(mass)) - least_chi2 / 2 + np.log(determinant) / 2
        out.e[s] = total(moment) / total(mass)
        out.chi2_per_band[s] = fits.least_chi2[0] / stars.n_bands[s]
