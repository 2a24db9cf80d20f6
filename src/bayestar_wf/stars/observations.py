"""A sightline's stars, and what can be worked out of their fits before any template is tried."""

import math
from typing import NamedTuple

import numpy as np

from bayestar_wf.stars.templates import Templates
from bayestar_wf.stars.thinning import needs_all_templates

VAR_MU, COV_MU_E, VAR_E = range(3)
"""The columns of `Observations.covariance`."""
SPREAD_MU = 0.1
SPREAD_E = 0.02
"""A template of `mist` stands for stars whose luminosities and colours differ as by this much μ and E, in mag."""
PARALLAX_PER_MAG = math.log(10) / 5
"""The share by which a parallax falls for each mag of μ."""

_LEAST_ERROR = 1e-3  # mag; keeps the weights finite when an error and the floor are both 0
LEAST_DETERMINANT = 1e-9
"""Relative to the diagonal's product; below it, the bands cannot tell μ from E."""


class Observations(NamedTuple):
    """A sightline's stars, with the part of their linear fits that all templates share. All are float32.

    Attributes:
        magnitude: m̂ of Eq. 3, (star, band).
        weight: 1/σ_m², or 0 for a missing band, (star, band).
        to_mu: The fit's coefficients, μ* = Σ_band to_mu × (m̂ − M(Θ)), (star, band).
        to_e: The same for E*.
        covariance: That of (μ*, E*), in mag², (star, 3). The columns are `VAR_MU`, `COV_MU_E` and `VAR_E`.
        parallax: ϖ̂ of Eq. 4, in mas, (star,).
        parallax_weight: 1/σ_ϖ², or 0 where there is no parallax, (star,).
        n_bands: What χ² is divided by, (star,). A parallax above its error counts. 0 if μ and E cannot be fitted.
        is_precise: 1 if the star needs all templates, and not just the thinned ones, (star,).
    """

    magnitude: np.ndarray
    weight: np.ndarray
    to_mu: np.ndarray
    to_e: np.ndarray
    covariance: np.ndarray
    parallax: np.ndarray
    parallax_weight: np.ndarray
    n_bands: np.ndarray
    is_precise: np.ndarray

    @classmethod
    def of(
        cls, magnitude: np.ndarray, error: np.ndarray, parallax: np.ndarray, templates: Templates, error_floor: float
    ) -> "Observations":
        """Solve the normal equations of each star's weighted least-squares fit for μ and E (Eq. 3 and 5).

        Args:
            magnitude: Apparent magnitudes, (star, band). Here and below, NaN is missing.
            error: Their errors, in mag, (star, band).
            parallax: Each parallax and its error, in mas, (star, 2). A negative parallax is data like any other.
            templates: Their extinction vector R is used. Under `mist` it gives a first fit, and the covariance.
            error_floor: Added in quadrature to each magnitude's error, in mag.
        """
        present = np.isfinite(magnitude) & np.isfinite(error)
        variance = np.maximum(error**2 + error_floor**2, _LEAST_ERROR**2)
        weight = np.where(present, 1 / variance, 0)
        extinction = templates.extinction
        grey = templates.grey
        var_mu, cov_mu_e, var_e = _fit_covariance(weight, grey, extinction)
        solvable = var_e[:, 0] > 0

        measured = np.isfinite(parallax).all(axis=1) & (parallax[:, 1] > 0)
        parallax_value = np.where(measured, parallax[:, 0], 0)
        parallax_error = np.where(measured, np.hypot(parallax[:, 1], templates.parallax_floor), np.inf)
        n_bands = present.sum(axis=1) + (parallax_value > parallax_error)
        covariance = np.hstack([var_mu, cov_mu_e, var_e])
        if templates.is_mist:
            mu_weight = (PARALLAX_PER_MAG * np.maximum(parallax_value, 0) / parallax_error) ** 2
            covariance = _with_parallax(covariance + np.array([SPREAD_MU**2, 0, SPREAD_E**2]), mu_weight)
        in_double = cls(
            magnitude=np.where(present, magnitude, 0),
            weight=weight,
            to_mu=weight * (var_mu * grey + cov_mu_e * extinction),
            to_e=weight * (cov_mu_e * grey + var_e * extinction),
            covariance=covariance,
            parallax=parallax_value,
            parallax_weight=parallax_error**-2,
            n_bands=np.where(solvable, n_bands, 0),
            is_precise=needs_all_templates(weight, parallax_value / parallax_error),
        )
        return cls._make(np.array(column, np.float32, order="C") for column in in_double)


def _fit_covariance(weight: np.ndarray, grey: np.ndarray, extinction: np.ndarray) -> tuple[np.ndarray, ...]:
    """Invert [[Σw, ΣwR], [ΣwR, ΣwR²]]: var μ, cov(μ, E) and var E, each (star, 1), and 0 where that is singular."""
    terms = (grey, grey * extinction, extinction**2)  # a colour has no say in μ
    sum_w, sum_wr, sum_wrr = ((weight * term).sum(axis=1, keepdims=True) for term in terms)
    determinant = sum_w * sum_wrr - sum_wr**2
    determinant = np.where(determinant > LEAST_DETERMINANT * sum_w * sum_wrr, determinant, np.inf)
    return sum_wrr / determinant, -sum_wr / determinant, sum_w / determinant


def _with_parallax(covariance: np.ndarray, mu_weight: np.ndarray) -> np.ndarray:
    """The covariance, (star, 3), after a further measurement of μ whose variance is 1/`mu_weight`, (star,)."""
    var_mu, cov_mu_e, _ = covariance.T
    gain = mu_weight / (1 + mu_weight * var_mu)
    return covariance - gain[:, None] * np.column_stack([var_mu**2, var_mu * cov_mu_e, cov_mu_e**2])
