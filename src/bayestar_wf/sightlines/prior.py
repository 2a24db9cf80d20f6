"""The prior on a sightline's jumps, given its neighbours: p(α_n | α_∖n) in Green et al. 2019, Eq. 22.

The standardised log jumps u are a Gaussian process (Eq. 15). With the neighbours fixed, the bins of a sightline are
independent, and a jump of k cells in bin d has probability

    π_d(k) ∝ g(k) exp(−Q_d (u_d(k) − ū_d)²/2).

g(k) is the width in ln k that a whole number of cells stands for. `model.galaxy` defines g and u, and `patch` gives the
precision Q and the mean ū. With no neighbours they are 1 and 0, and this is the log-normal p(α) of Eq. 14.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from bayestar_wf.model.galaxy import SIGMA_0, jump_measure, log_jumps, standardized
from bayestar_wf.runtime.jit import compiled, inline, kernel
from bayestar_wf.runtime.simd import LANES, LOG2_E, Vector, aligned, exp2, load, splat, total, zeros
from bayestar_wf.sightlines.window import NEVER, WINDOW, with_margins

_SINGLE_JUMPS = 24
"""π's normalisation sums this many of the smallest jumps one by one."""
_JUMP_GROUPS = 40
"""It sums the rest in this many groups of equal width in ln k, which is good to 1e-3."""
_LEAST_WEIGHT = 1e-30
"""Starts each lane's sum, so that a normalisation is never 0."""
_BINS_PER_LOGARITHM = 8
"""Normalisations are multiplied before one logarithm is taken. A product of this many cannot underflow a float64."""
_PROPOSAL_COPIES = 512
"""Jump k is entered this many times g(k), rounded up, in the list from which `far_jumps` draws."""


class Prior(NamedTuple):
    """The parts of π that do not change while a chain runs.

    Attributes:
        n_cells: The size of the grid in E. A profile stays below it.
        u: u_d(k), (bin, jump), with margins.
        log2_g: log2 g(k), (jump,), with margins in which a jump is impossible.
        precision: Q_d, (bin,).
        group_u: The mean of u over each group of jumps, weighted by g, (bin, group).
        group_g: The sum of g over each group, (group,).
        lone_sums: Σ_k of the unnormalised π_d(k) where ū is 0, (bin,).
        proposals: Jumps in cells, repeated so that a uniform pick among them is about proportional to g.
        log2_copies: log2 of how often each jump is in `proposals`, (jump,).
    """

    n_cells: int
    u: np.ndarray
    log2_g: np.ndarray
    precision: np.ndarray
    group_u: np.ndarray
    group_g: np.ndarray
    lone_sums: np.ndarray
    proposals: np.ndarray
    log2_copies: np.ndarray

    @classmethod
    def of(cls, log_jump_mean: np.ndarray, precision: np.ndarray, n_cells: int) -> "Prior":
        """Tabulate the prior of one sightline.

        Args:
            log_jump_mean: ᾱ of Eq. 15: the prior mean of ln(jump in mag), (bin,).
            precision: Q_d, the inverse of u's variance given the neighbours, (bin,).
            n_cells: The size of the grid in E.
        """
        shared, mean_log_jump = _shared_tables(n_cells)
        u = zeros((len(log_jump_mean), len(shared.log2_g)))
        u[:, WINDOW : WINDOW + n_cells] = standardized(log_jump_mean.astype(np.float32), n_cells)
        group_u = (mean_log_jump - log_jump_mean[:, None]) / SIGMA_0
        group_u[:, 0] = u[:, WINDOW]  # the jump of no cells
        weights = np.exp(-0.5 * precision[:, None] * group_u**2)
        lone_sums = weights @ shared.group_g[: weights.shape[1]] + LANES * _LEAST_WEIGHT
        return shared._replace(
            u=u, precision=precision.astype(np.float32), group_u=aligned(group_u), lone_sums=lone_sums
        )


@cache
def _shared_tables(n_cells: int) -> tuple[Prior, np.ndarray]:
    """The parts of a `Prior` that all sightlines share, and the mean of α over each group of jumps, (group,)."""
    g = jump_measure(n_cells)
    group_starts = _group_starts(n_cells)
    group_g = np.add.reduceat(g, group_starts)
    copies = np.ceil(g * _PROPOSAL_COPIES).astype(int)
    shared = Prior(
        n_cells=n_cells,
        u=zeros(0),
        log2_g=with_margins(np.log2(g), NEVER),
        precision=zeros(0),
        group_u=zeros(0),
        group_g=aligned(group_g),
        lone_sums=zeros(0),
        proposals=np.repeat(np.arange(n_cells, dtype=np.int16), copies),
        log2_copies=np.log2(copies),
    )
    return shared, np.add.reduceat(log_jumps(n_cells) * g, group_starts) / group_g


def _group_starts(n_cells: int) -> np.ndarray:
    """The smallest jump of each group, counting the single jumps as groups of one."""
    edges = np.geomspace(_SINGLE_JUMPS, max(n_cells, _SINGLE_JUMPS), _JUMP_GROUPS + 1).round()
    starts = np.union1d(np.arange(_SINGLE_JUMPS), edges).astype(int)
    return starts[starts < n_cells]


@inline
def jump(y: np.ndarray, d: int) -> int:
    """k[d] of the profile y, in cells. A profile rises from 0 in front of its first bin."""
    return y[d] - y[d - 1] if d > 0 else y[0]


@inline
def log2_weight(prior: Prior, u_mean: np.ndarray, d: int, k: int) -> float:
    """log2 π_d(k), unnormalised, for a jump of k cells in bin d. `u_mean` is ū, (bin,)."""
    row = np.uint64(d)
    column = np.uint64(WINDOW + k)
    excess = prior.u[row, column] - u_mean[row]
    return prior.log2_g[column] - 0.5 * LOG2_E * prior.precision[row] * excess**2


@inline
def log2_weights(prior: Prior, u_mean: np.ndarray, d: int, k: int) -> Vector:
    """The same for the 16 jumps from k on, of which any that are off the grid are impossible."""
    excess = load(prior.u, (d, WINDOW + k)) - u_mean[d]
    return load(prior.log2_g, WINDOW + k) - (0.5 * LOG2_E * prior.precision[d]) * excess * excess


@compiled
def _log2_normalisation(prior: Prior, u_mean: np.ndarray) -> float:
    """Σ_d log2 Σ_k of the unnormalised π_d(k)."""
    bits = 0.0
    product = 1.0
    for d in range(len(u_mean)):
        if u_mean[d] == 0:
            product *= prior.lone_sums[d]
        else:
            weights = splat(_LEAST_WEIGHT)
            for group in range(0, len(prior.group_g), LANES):
                excess = load(prior.group_u, (d, group)) - u_mean[d]
                weights += load(prior.group_g, group) * exp2((-0.5 * LOG2_E * prior.precision[d]) * excess * excess)
            product *= total(weights)
        if (d + 1) % _BINS_PER_LOGARITHM == 0:
            bits += math.log2(product)
            product = 1.0
    return bits + math.log2(product)


@compiled
def log_prior(prior: Prior, u_mean: np.ndarray, y: np.ndarray) -> float:
    """ln p(α_n | α_∖n) of Eq. 22, which is Σ_d ln π_d(k_d), normalised.

    Args:
        prior: The sightline's tables.
        u_mean: ū for the neighbours' present state, (bin,).
        y: The profile, in cells, (bin,).
    """
    bits = -_log2_normalisation(prior, u_mean)
    for d in range(len(y)):
        bits += log2_weight(prior, u_mean, d, jump(y, d))
    return bits * math.log(2)


def log_effective_prior(prior: Prior, profiles: np.ndarray, u_means: np.ndarray) -> np.ndarray:
    """The effective prior 𝒫 of Eq. B38: a profile's conditional prior, averaged over states of the neighbours.

    It is the prior under which the profile was in effect drawn. The next pass divides by it, in Eq. B39.

    Args:
        prior: The sightline's tables.
        profiles: In cells, (profile, bin).
        u_means: ū for each state of the neighbours, as float32, (state, bin).

    Returns:
        ln 𝒫, (profile,).
    """
    bins = np.arange(profiles.shape[1])
    columns = WINDOW + np.diff(profiles.astype(int), prepend=0)
    u = prior.u[bins, columns].astype(float)
    log_g = prior.log2_g[columns].astype(float) * math.log(2)
    precision = prior.precision.astype(float)
    log_normalisations = np.empty(len(u_means))
    _log_normalisations(prior, np.ascontiguousarray(u_means), log_normalisations)

    # Expanding −Q (u − ū)²/2 leaves one matrix product that joins every profile with every state.
    of_profile = (log_g - 0.5 * precision * u**2).sum(axis=1)
    of_state = 0.5 * (precision * u_means**2).sum(axis=1)
    of_both = (precision * u) @ u_means.T - of_state - log_normalisations

    peak = of_both.max(axis=1)  # taken out, so that the exponentials cannot overflow
    mean_over_states = np.exp(of_both - peak[:, None]).mean(axis=1)
    return of_profile + peak + np.log(mean_over_states)


@kernel
def _log_normalisations(prior: Prior, u_means: np.ndarray, out: np.ndarray) -> None:
    for state in range(len(u_means)):
        out[state] = _log2_normalisation(prior, u_means[state]) * math.log(2)
