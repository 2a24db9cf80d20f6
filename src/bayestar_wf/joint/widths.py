"""The amplitudes c = w x of a block's dust, where the widths w = w₀ exp(γ t) follow θ₀; see `posterior`.

Arrays are (angular mode, radial mode), with each row padded with zeros to whole vectors. x and its gradient are flat
and not padded, so a row's last vector overhangs into what follows. There w is 0, and what is written is overwritten.
"""

import numpy as np

from bayestar_wf.model.grid import N_MU
from bayestar_wf.runtime.jit import kernel
from bayestar_wf.runtime.simd import LANES, LOG2_E, exp2, load, splat, store, total


@kernel
def stretch(
    usual_widths: np.ndarray, gamma: np.ndarray, t: np.ndarray, x: np.ndarray, widths: np.ndarray, c: np.ndarray
) -> None:
    """Fill `widths` and `c`, from w₀, γ and x, and from ln of the stretch `t` of each angular mode."""
    for a in range(len(c)):
        for d in range(0, N_MU, LANES):
            width = load(usual_widths, (a, d)) * exp2(load(gamma, (a, d)) * (LOG2_E * t[a]))
            store(widths, (a, d), width)
            store(c, (a, d), width * load(x, a * N_MU + d))


@kernel
def pull_back(
    widths: np.ndarray, gamma: np.ndarray, x: np.ndarray, by_c: np.ndarray, by_x: np.ndarray, by_t: np.ndarray
) -> None:
    """The chain rule: from a gradient `by_c`, fill the start of that `by_x`, and that `by_t`, (angular mode,)."""
    for a in range(len(by_c)):
        sums = splat(0)
        for d in range(0, N_MU, LANES):
            gradient = load(widths, (a, d)) * load(by_c, (a, d))
            store(by_x, a * N_MU + d, gradient)
            sums += gradient * load(gamma, (a, d)) * load(x, a * N_MU + d)
        by_t[a] = total(sums)


@kernel
def add_prior(c: np.ndarray, log_variance: np.ndarray, by_c: np.ndarray, squares: np.ndarray) -> None:
    """Add the gradient of the prior, −c/λ, to `by_c`, and put each angular mode's Σ c²/λ in `squares`."""
    for a in range(len(c)):
        precision = np.exp(-log_variance[a])
        sums = splat(0)
        for d in range(0, N_MU, LANES):
            pull = precision * load(c, (a, d))
            store(by_c, (a, d), load(by_c, (a, d)) - pull)
            sums += pull * load(c, (a, d))
        squares[a] = total(sums)
