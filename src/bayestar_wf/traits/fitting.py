"""Fit a zone's traits to its subsample: first R_V, and then, behind dust of that R_V, the others."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bayestar_wf.model.bands import STANDARD_R_V
from bayestar_wf.model.galaxy import Direction
from bayestar_wf.model.grid import E_STEP
from bayestar_wf.runtime.randomness import FITTING_TRAITS, generator
from bayestar_wf.sightlines.likelihood import Likelihood
from bayestar_wf.sightlines.passes import uncorrelated_posterior
from bayestar_wf.sightlines.sampler import Attempt, sample
from bayestar_wf.sky.keys import split_key
from bayestar_wf.sky.pixels import directions
from bayestar_wf.stars.binaries import with_binaries
from bayestar_wf.stars.estimates import QUANTITIES, compute_estimates
from bayestar_wf.stars.evidence import Evidence, compute_evidence
from bayestar_wf.stars.library import Library
from bayestar_wf.stars.observations import Observations
from bayestar_wf.stars.quoted import Quoted
from bayestar_wf.stars.smoothing import Scatter
from bayestar_wf.stars.surfaces import Surfaces, compute_surfaces
from bayestar_wf.stars.templates import Templates
from bayestar_wf.stars.thinning import thinned
from bayestar_wf.traits.binaries import GREATEST_PARALLAX_ERROR, ZERO_POINTS, fit_binary_fraction
from bayestar_wf.traits.binaries import PRIOR as BINARY_PRIOR
from bayestar_wf.traits.posterior import Fitted
from bayestar_wf.traits.r_v import LEAST_BANDS, TRIED, measure_r_v, with_prior
from bayestar_wf.traits.r_v import PRIOR as R_V_PRIOR
from bayestar_wf.traits.scatter import PRIOR as SCATTER_PRIOR
from bayestar_wf.traits.scatter import STRAY_PRIOR, fit_scatter, scatter_likelihood
from bayestar_wf.traits.subsample import Estimated, Measured
from bayestar_wf.traits.values import Traits

FIRST_GUESS = 0.12
"""The scatter with which the subsample's profiles are sampled."""

_OUTLIER_FRACTION = 0.01  # whatever the map's setting, outliers must not pass for scatter
_SHORT_CHAIN = [Attempt(burn_in=40, sweeps=60, n_rungs=1)]
_PROFILES = 3  # for each sightline
_DRAWS = 256  # for each star
_HARMLESS_TILT = 0.15  # a vector that is wrong by less than this in R_V does not move the other fits
_DECIMALS = 2  # finer than any trait is known
_SEED = 0  # not the run's, so that another seed grids no star again


class _Sampled(NamedTuple):
    stars: Measured
    used: np.ndarray  # (star,)
    profiles: np.ndarray  # in cells, (profile, bin)


class Subsample:
    """A zone's chosen stars, and a rough profile for each of their sightlines.

    Args:
        sightlines: The stars. There may be none.
        templates: With the extinction vector under which the profiles are sampled.
        error_floor: Added in quadrature to each magnitude's error, in mag.
        chi2_limit: A star is used if its χ² per band is below this.
    """

    def __init__(
        self, sightlines: Sequence[Measured], templates: Templates, error_floor: float, chi2_limit: float
    ) -> None:
        self._templates = templates
        self._library = Library.of(templates)
        self._error_floor = error_floor
        self._chi2_limit = chi2_limit
        self._least_bands_for_r_v = LEAST_BANDS if templates.is_mist else 0
        self._sightlines = [self._sampled(own) for own in sightlines]

    def _observations(self, own: Measured, templates: Templates) -> Observations:
        return Observations.of(own.magnitude, own.error, own.parallax, templates, self._error_floor)

    def _sampled(self, own: Measured) -> _Sampled:
        stars = self._observations(own, self._templates)
        surfaces = compute_surfaces(self._library, stars, _direction(own), _first_guess(own), self._chi2_limit)
        return _Sampled(own, surfaces.used, _profiles(own, surfaces))

    def r_v(self) -> Fitted:
        """The R_V of the dust. The templates must have the standard extinction vector."""
        n_bands = [np.isfinite(each.stars.magnitude).sum(axis=1) for each in self._sightlines]
        if not n_bands or np.median(np.concatenate(n_bands)) < self._least_bands_for_r_v:
            return R_V_PRIOR
        evidence = [self._evidence(self._templates.tilted(r_v), self._sightlines) for r_v in TRIED]
        return with_prior(measure_r_v(np.array(evidence), self._chi2_limit))

    def binary_fraction(self) -> Fitted:
        """The share of dwarfs that have a companion."""
        if not self._sightlines:
            return BINARY_PRIOR
        good = [each._replace(stars=each.stars.with_parallaxes(GREATEST_PARALLAX_ERROR)) for each in self._sightlines]
        alternatives = [with_binaries(self._templates, fraction) for fraction in (0, 1)]
        by_offset = []
        for offset in (*ZERO_POINTS, np.nan):  # the last leaves no parallax
            shifted = [each._replace(stars=each.stars.with_parallaxes_plus(offset)) for each in good]
            by_offset.append([self._evidence(templates, shifted) for templates in alternatives])
        log_evidence, _, chi2_per_band = np.moveaxis(np.array(by_offset), 2, 0)  # (offset, alternative, star)
        fits = chi2_per_band[:-1].min(axis=(0, 1)) < self._chi2_limit
        usable = log_evidence[:, :, fits & np.isfinite(log_evidence).all(axis=(0, 1))]
        return fit_binary_fraction(usable[:-1], usable[-1])

    def _evidence(self, templates: Templates, sightlines: Sequence[_Sampled]) -> Evidence:
        library = Library.of(templates)
        parts = []
        for own, _, profiles in sightlines:
            stars = self._observations(own, templates)
            parts.append(compute_evidence(library, stars, _direction(own), E_STEP * profiles.mean(axis=0)))
        return Evidence(*np.hstack(parts))

    def scatter(self) -> tuple[Fitted, Fitted]:
        """The scatter of reddening among the stars of a sightline, as a share of E; and the share of strays."""
        n_used = sum(np.count_nonzero(used) for _, used, _ in self._sightlines)
        if not n_used:
            return SCATTER_PRIOR, STRAY_PRIOR
        log_likelihoods = []
        for own, used, profiles in self._sightlines:
            stars = self._observations(own, self._templates)
            estimates = compute_estimates(
                self._library, stars, _direction(own), _first_guess(own), profiles, 0, _DRAWS, _randomness(own)(0)
            )
            mu = estimates.samples[used, QUANTITIES.index("mu")]
            e = estimates.samples[used, QUANTITIES.index("e")]
            log_likelihoods.append(scatter_likelihood(mu, e, profiles, _OUTLIER_FRACTION))
        return fit_scatter(np.sum(log_likelihoods, axis=0), int(n_used))


def _profiles(own: Measured | Estimated, surfaces: Surfaces) -> np.ndarray:
    """A few rough profiles of a sightline, in cells, (profile, bin)."""
    likelihood = Likelihood.of_surfaces(surfaces, _OUTLIER_FRACTION)
    posterior = uncorrelated_posterior(likelihood, np.array(_direction(own)), _PROFILES)
    return sample(posterior, None, _PROFILES, _randomness(own), _SHORT_CHAIN).profiles


def _direction(own: Measured | Estimated) -> Direction:
    return Direction(*directions(np.array([own.key]))[0])


def _first_guess(own: Measured | Estimated) -> Scatter:
    nside, _ = split_key(own.key)
    return Scatter(int(nside), FIRST_GUESS)


def _randomness(own: Measured | Estimated) -> Callable[[int], np.random.Generator]:
    return partial(generator, _SEED, FITTING_TRAITS, own.key)


def fit_traits(
    sightlines: Sequence[Measured], templates: Templates, error_floor: float, chi2_limit: float, **settings: str | float
) -> Traits:
    """Fit those of a zone's traits whose `settings` are "auto". The other arguments are as for `Subsample`."""
    traits = Traits.given(**settings)
    templates = thinned(templates)  # a fit to so many stars averages out what that costs each
    subsample = Subsample(sightlines, templates, error_floor, chi2_limit)
    if settings["r_v"] == "auto":
        r_v = subsample.r_v()
        traits = _with(traits, "r_v", r_v)
        if abs(r_v.value - STANDARD_R_V) > _HARMLESS_TILT:
            subsample = Subsample(sightlines, traits.tilt(templates), error_floor, chi2_limit)
    if settings["pixel_scatter"] == "auto":
        scatter, strays = subsample.scatter()
        traits = _with(traits, "pixel_scatter", scatter)
        traits = _with(traits, "stray_fraction", strays)
    if settings["binary_fraction"] == "auto":
        traits = _with(traits, "binary_fraction", subsample.binary_fraction())
    return traits


def fit_quoted_traits(sightlines: Sequence[Estimated], error_floor: float, **settings: str | float) -> Traits:
    """The same for a table of estimates, which tells only of the scatter."""
    traits = Traits.given(**settings | {"binary_fraction": 0})
    if settings["r_v"] == "auto":
        traits = _with(traits, "r_v", R_V_PRIOR)
    if settings["pixel_scatter"] != "auto":
        return traits
    log_likelihoods = []
    n_used = 0
    for own in sightlines:
        stars = Quoted.of(own.quoted, error_floor)
        surfaces = stars.surfaces(_first_guess(own))
        mu, e = stars.draws(_DRAWS, _randomness(own)(0))[surfaces.used].swapaxes(0, 1)
        log_likelihoods.append(scatter_likelihood(mu, e, _profiles(own, surfaces), _OUTLIER_FRACTION))
        n_used += len(mu)
    scatter, strays = fit_scatter(np.sum(log_likelihoods, axis=0), n_used) if n_used else (SCATTER_PRIOR, STRAY_PRIOR)
    return _with(_with(traits, "pixel_scatter", scatter), "stray_fraction", strays)


def _with(traits: Traits, name: str, fitted: Fitted) -> Traits:
    return traits._replace(**{name: round(fitted.value, _DECIMALS), f"{name}_error": fitted.error})
