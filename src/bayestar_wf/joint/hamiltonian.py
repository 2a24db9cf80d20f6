"""Hamiltonian Monte Carlo (Neal 2011, Handbook of Markov Chain Monte Carlo, chapter 5).

A leap of time t usually moves x by t p, between two kicks of t/2 times the gradient. Here those factors are sin t and
tan(t/2). The leap is as reversible, and follows a standard normal exactly. Most of a block's coordinates are nearly
that, and their many small errors would otherwise add up and keep the leaps short.

Any force keeps the leaps reversible. So a cheaper likeness of the posterior, the *guide*, gives all but the first and
the last, and only the test at the end needs the posterior itself.
"""

import math

import numpy as np

from bayestar_wf.joint.posterior import Point, Posterior

_DIVERGED = 1000  # nats; a trajectory that has gained this much energy will not be accepted


def trajectory(
    posterior: Posterior, guide: Posterior, start: Point, step: float, n_steps: int, rng: np.random.Generator
) -> tuple[Point, float]:
    """Give the chain a random momentum, follow it with the leapfrog rule, and accept the end or stay.

    Args:
        posterior: The target. Every coordinate has a mass of 1.
        guide: Its likeness, in the same coordinates.
        start: The chain's state.
        step: The time of one leap.
        n_steps: How many to make.
        rng: The chain's random numbers.

    Returns:
        The new state, and the chance with which the end was accepted.
    """
    momentum = rng.standard_normal(len(start.x), np.float32)
    energy_before = _energy(start, momentum)
    drift = math.sin(step)
    kick = math.tan(step / 2)
    point = start
    momentum += kick * point.gradient
    for leap in range(n_steps):
        is_last = leap == n_steps - 1
        point = (posterior if is_last else guide)(point.x + drift * momentum)
        if not -point.log_density < energy_before + _DIVERGED:  # or it is NaN
            return start, 0.0
        momentum += (kick if is_last else 2 * kick) * point.gradient
    chance = float(np.exp(min(energy_before - _energy(point, momentum), 0)))
    return point if rng.random() < chance else start, chance


def _energy(point: Point, momentum: np.ndarray) -> float:
    return 0.5 * np.square(momentum).sum(dtype=float) - point.log_density
