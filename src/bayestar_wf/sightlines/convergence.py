"""The paper's convergence test (Green et al. 2019, appendix D).

Three series are followed along a chain: the log prior, the log likelihood, and the first principal component of the
profile. The chain has converged if it is 20 times as long as the autocorrelation time τ of each.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.linalg import eigh

if TYPE_CHECKING:  # a figure that needs the threshold need not load the kernels
    from bayestar_wf.sightlines.chain import Trace

DECORRELATED = 0.05
"""τ is the first lag at which the autocorrelation is below this."""
LEAST_TAUS = 20
"""A converged chain is at least this many τ long (appendix D)."""
_PRIOR, _LIKELIHOOD, _COMPONENT = range(3)
"""The rows of the three series."""


class Verdict(NamedTuple):
    """The outcome of the test.

    Attributes:
        series: The log prior, log likelihood and first principal component, (3, sweep).
        tau: The longest of their autocorrelation times, in sweeps.
        converged: Whether the chain is long enough for that τ.
        effective_samples: How many independent samples the kept sweeps are worth.
    """

    series: np.ndarray
    tau: float
    converged: bool
    effective_samples: float


def judge(trace: "Trace", kept: slice, has_stars: bool) -> Verdict:
    """Apply the test of appendix D to a chain.

    Args:
        trace: The chain after its burn-in.
        kept: The sweeps that would be stored as samples.
        has_stars: Without stars the likelihood is constant, and is not tested.
    """
    series = np.array([trace.log_prior, trace.log_likelihood, first_component(trace.y)])
    tested = [_PRIOR, _LIKELIHOOD, _COMPONENT] if has_stars else [_PRIOR, _COMPONENT]
    tau = autocorrelation_times(series[tested]).max()
    return Verdict(
        series=series,
        tau=tau,
        converged=bool(len(trace.y) >= LEAST_TAUS * tau),
        effective_samples=effective_samples(series[tested, kept]),
    )


def first_component(profiles: np.ndarray) -> np.ndarray:
    """Each profile's amplitude along the direction in which the profiles vary most: often the main cloud's distance.

    The paper takes the component of α. This is that of the profile y.

    Args:
        profiles: In cells, (sweep, bin).

    Returns:
        Amplitudes in cells, (sweep,), signed so that more dust is positive.
    """
    centred = profiles - profiles.mean(axis=0)
    n_sweeps, n_bins = centred.shape
    if n_sweeps < n_bins:  # then the sweeps' products with each other make the smaller matrix
        square, pattern = _leading(centred @ centred.T)
        amplitudes = np.sqrt(max(square, 0)) * pattern
    else:
        _, direction = _leading(centred.T @ centred)
        amplitudes = centred @ direction
    return amplitudes if amplitudes @ centred.sum(axis=1) >= 0 else -amplitudes


def _leading(matrix: np.ndarray) -> tuple[float, np.ndarray]:
    """The greatest eigenvalue of a symmetric matrix, and its eigenvector."""
    last = len(matrix) - 1  # they are in rising order
    values, vectors = eigh(matrix, subset_by_index=(last, last), check_finite=False, driver="evx")
    return values[0], vectors[:, 0]


def autocorrelation(series: np.ndarray) -> np.ndarray:
    """The autocorrelation of each series, from its power spectrum.

    Args:
        series: (series, step).

    Returns:
        ρ at lags from 0, (series, lag). It is 1 throughout for a constant series, which therefore never decorrelates.
    """
    n_steps = series.shape[1]
    n_padded = 2 * n_steps  # so that the end of a series does not wrap round to its start
    centred = series - series.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(centred, n_padded)) ** 2
    covariance = np.fft.irfft(power, n_padded)[:, :n_steps]
    variance = covariance[:, :1]
    varies = np.ptp(series, axis=1, keepdims=True) > 0
    return np.divide(covariance, variance, out=np.ones_like(covariance), where=varies)


def autocorrelation_times(series: np.ndarray) -> np.ndarray:
    """τ: the first lag at which each series has decorrelated.

    Args:
        series: (series, step).

    Returns:
        τ in steps, (series,), and infinite for one that never decorrelates.
    """
    below = autocorrelation(series) < DECORRELATED
    return np.where(below.any(axis=1), below.argmax(axis=1), np.inf)


def effective_samples(series: np.ndarray) -> float:
    """How many independent samples the worst series is worth: its length over 1 + 2 Σ ρ, for lags from 1 to below τ.

    Args:
        series: (series, step).
    """
    rho = autocorrelation(series)
    before_tau = np.logical_and.accumulate(rho >= DECORRELATED, axis=1)
    steps_per_sample = 2 * (rho * before_tau).sum(axis=1) - 1  # this sum includes lag 0, where ρ is 1
    return float(series.shape[1] / steps_per_sample.max())
