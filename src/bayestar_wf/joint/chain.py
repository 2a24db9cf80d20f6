"""One chain of a block: it warms up, learning its coordinates and its step, and then draws with both fixed."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bayestar_wf.joint.hamiltonian import trajectory
from bayestar_wf.joint.hops import PATIENCE, hop
from bayestar_wf.joint.likelihood import Likelihood
from bayestar_wf.joint.posterior import Point, Posterior, Sky
from bayestar_wf.joint.prior import Prior

DURATION = 5.0
"""Of a trajectory. Were the posterior Gaussian, 1.5 would do; the rest is for its curved ridges."""
MOST_LEAPS = 100
"""In a trajectory; and half that while warming up, when the step may be far too short."""
ACCEPTANCE = 0.8
"""The step is tuned to this."""
HOPS = 8
"""Proposed after each trajectory."""

_FIRST_STEP = 0.05
_FIRST_LEAPS = 3  # and one more each time: a long fall from a poor start would fling dust up into a wall
_LONGEST_STEP = 0.5  # for a block with so few stars that it is nearly its Gaussian prior
_JITTER = 0.5  # each trajectory's step is off by up to this share, so that none is always too long for a narrow place
_EARLY_GAIN = 0.6  # how fast ln(step) follows the acceptance, in the first half of the warm-up
_LATE_GAIN = 0.25
_LEARNING_SHARE = 0.75  # of the warm-up, in which the coordinates change
_LEARNING_PERIOD = 2  # trajectories
_MEMORY = 0.85  # the weight of the curvature so far, against that of the present state
_SPILL = 0.05  # the share of a bin's curvature that the bins around it get too, since its dust may move there
_SPILL_WIDTH = 1.5  # bins
_LEAST_STARS_BEHIND = 1  # for each sightline; a wall with fewer behind it needs no hops


class Trace(NamedTuple):
    """A chain's draws.

    Attributes:
        profiles: E in mag, (draw, sightline, bin).
        log_likelihood: Each sightline's, (draw, sightline).
        log_h: ln of the star counts over the Galaxy model's, (draw, bin).
        log_scale: ln θ₀, with θ₀ in degrees, (draw,).
        found: The stars in each bin, averaged over the draws, (sightline, bin).
    """

    profiles: np.ndarray
    log_likelihood: np.ndarray
    log_h: np.ndarray
    log_scale: np.ndarray
    found: np.ndarray


class Chain:
    """A chain that has `likelihood` to itself. It must start, and then warm up, before it draws."""

    _point: Point
    _walls: np.ndarray  # how often each bin or a nearer one should be chosen for a hop, on any scale

    def __init__(self, likelihood: Likelihood, prior: Prior, rng: np.random.Generator) -> None:
        self._likelihood = likelihood
        self._prior = prior
        self._rng = rng

    def start(self, sky: Sky) -> None:
        """Go to `sky`, and forget all that was learned."""
        self._step = _FIRST_STEP
        self._curvature = self._curvature_at(sky)
        self._learn(sky, self._likelihood(sky.alpha, self._log_h(sky)).found)

    def follow(self, other: "Chain") -> None:
        """Go to where another chain is, and take up its tuning."""
        self._step = other._step
        self._curvature = other._curvature
        self._learn(other._point.sky, other._point.stars.found)

    def warm_up(self, n_trajectories: int) -> None:
        """Run toward the posterior, and tune the chain to it."""
        for done in range(n_trajectories):
            is_early = done < n_trajectories / 2  # then a hop may be worth making though it costs some sightlines much
            chance = self._advance(min(_FIRST_LEAPS + done, MOST_LEAPS // 2), math.inf if is_early else PATIENCE)
            gain = _EARLY_GAIN if is_early else _LATE_GAIN
            self._step = min(self._step * math.exp(gain * (chance - ACCEPTANCE)), _LONGEST_STEP)
            if done < _LEARNING_SHARE * n_trajectories and done % _LEARNING_PERIOD == 0:
                sky = self._point.sky
                self._curvature = _MEMORY * self._curvature + (1 - _MEMORY) * self._curvature_at(sky)
                self._learn(sky, self._point.stars.found)

    def draw(self, n_draws: int, thinning: int) -> Trace:
        """Keep the state after every `thinning` trajectories."""
        draws = []
        found = np.zeros_like(self._point.stars.found)
        for _ in range(n_draws):
            for _ in range(thinning):
                self._advance(MOST_LEAPS, PATIENCE)
            sky = self._point.sky
            profiles = np.cumsum(np.exp(sky.alpha), axis=1)
            draws.append((profiles, self._point.stars.log_likelihood, self._log_h(sky), sky.log_scale))
            found += self._point.stars.found
        return Trace._make([*map(np.array, zip(*draws, strict=True)), found / n_draws])

    def _advance(self, most_leaps: int, patience: float) -> float:
        """Make one trajectory and some hops. Returns the trajectory's chance of acceptance."""
        n_leaps = min(math.ceil(DURATION / self._step), most_leaps)
        step = self._step * self._rng.uniform(1 - _JITTER, 1 + _JITTER)
        self._point, chance = trajectory(self._posterior, self._point, step, n_leaps, self._rng)
        for _ in range(HOPS if self._walls[-1] else 0):
            self._point = hop(self._posterior, self._point, self._walls / self._walls[-1], patience, self._rng)
        return chance

    def _log_h(self, sky: Sky) -> np.ndarray:
        return (self._prior.count_modes @ sky.eta).astype(np.float32)

    def _curvature_at(self, sky: Sky) -> np.ndarray:
        curvature = self._likelihood.curvature(sky.alpha, self._log_h(sky))
        return curvature + _SPILL * np.diag(gaussian_filter1d(np.diag(curvature), _SPILL_WIDTH))

    def _learn(self, sky: Sky, found: np.ndarray) -> None:
        """Choose the coordinates, and where to hop, from the state `sky` and the stars `found` there."""
        stars_by_bin = found[self._likelihood.selected].sum(axis=0)
        self._posterior = Posterior(self._likelihood, self._prior, self._curvature, stars_by_bin, sky.log_scale)
        self._point = self._posterior.at(sky)
        behind = np.cumsum(found.mean(axis=0)[::-1])[::-1]
        self._walls = np.cumsum(np.exp(sky.alpha).mean(axis=0, dtype=float) * (behind > _LEAST_STARS_BEHIND))
