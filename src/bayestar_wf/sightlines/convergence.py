"""The paper's convergence test (Green et al. 2019, appendix D)."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import eigh

if TYPE_CHECKING:  # a figure that needs the threshold need not load the kernels
    from bayestar_wf.sightlines.chain import Trace

DECORRELATED = 0.05
"""τ is the first lag at which the autocorrelation is below this."""
LEAST_TAUS = 20
"""A converged chain is at least this many τ long."""


def first_component(profiles: np.ndarray) -> np.ndarray:
    """Each profile's amplitude along the direction in which the profiles vary most, in cells."""
    centred = profiles - profiles.mean(axis=0)
    last = profiles.shape[1] - 1
    direction = eigh(centred.T @ centred, subset_by_index=(last, last), check_finite=False, driver="evx")[1][:, 0]
    return centred @ (direction if direction.sum() >= 0 else -direction)


def series(trace: "Trace") -> np.ndarray:
    """The three series of the test: log prior, log likelihood and first principal component."""
    return np.array([trace.log_prior, trace.log_likelihood, first_component(trace.y)])


def autocorrelation(series: np.ndarray) -> np.ndarray:
    """Of each row, at lags from 0. It is 1 throughout for a constant row, which therefore never decorrelates."""
    n = series.shape[1]
    power = np.abs(np.fft.rfft(series - series.mean(axis=1, keepdims=True), 2 * n)) ** 2
    covariance = np.fft.irfft(power, 2 * n)[:, :n]
    varies = np.ptp(series, axis=1, keepdims=True) > 0
    return np.divide(covariance, covariance[:, :1], out=np.ones_like(covariance), where=varies)


def autocorrelation_times(series: np.ndarray) -> np.ndarray:
    """τ of each row, in steps; infinite if it never decorrelates."""
    below = autocorrelation(series) < DECORRELATED
    return np.where(below.any(axis=1), below.argmax(axis=1), np.inf)


def effective_samples(series: np.ndarray) -> float:
    """How many independent samples the worst row is worth: its length over 1 + 2 Σ autocorrelation, up to τ."""
    rho = autocorrelation(series)
    before_tau = np.logical_and.accumulate(rho >= DECORRELATED, axis=1)
    return float(series.shape[1] / (2 * (rho * before_tau).sum(axis=1) - 1).max())
