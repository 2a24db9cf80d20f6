"""One chain of a block: it warms up, learning its coordinates and its step, and then draws with the coordinates fixed.

Its trajectories are steered by a guide: the likelihood in slabs. While it warms up, that is all that it looks at.

The step that suits a chain changes as its walls settle, so it is still tuned while the chain draws, as is the choice of
hops. Both change by ever less, which leaves the chain's distribution right in the long run (Roberts & Rosenthal 2007,
J. Appl. Prob. 44, 458).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from bayestar_wf.joint.bundles import slab_edges
from bayestar_wf.joint.hamiltonian import trajectory
from bayestar_wf.joint.hops import PATIENCE, Hop, hop
from bayestar_wf.joint.likelihood import Evaluation, Likelihood
from bayestar_wf.joint.posterior import Point, Posterior, Sky
from bayestar_wf.joint.prior import Prior

DURATION = 3.5
"""Of a trajectory. Were the posterior Gaussian, 1.5 would do; the rest is for its curved ridges."""
MOST_LEAPS = 100
"""In a trajectory; and half that while warming up, when the step may be far too short."""
ACCEPTANCE = 0.85
GUIDED_ACCEPTANCE = 0.78
"""The step is tuned to the first in the warm-up. Later the guide's errors, which no step can mend, cost some more."""
HOPS = 8
"""Proposed after each trajectory."""
PROVEN_SHARE = 0.5
"""Of those, the share that repeat a hop which has moved a wall, if any has. Such a wall fits in two bins."""
LEAST_WALL = 0.02
"""In mag: the least change in the block's mean profile that counts as moving one."""

_FIRST_STEP = 0.05
_FIRST_LEAPS = 3  # and one more each time: a long fall from a poor start would fling dust up into a wall
_LONGEST_STEP = 0.5  # for a block with so few stars that it is nearly its Gaussian prior
_JITTER = (0.5, 1.25, 1.25)  # least, likeliest and greatest factor on a step, so that some suit a narrow place
_EARLY_GAIN = 0.6  # how fast ln(step) follows the acceptance, in the first half of the warm-up
_LATE_GAIN = 0.25
_HALF_GAIN_AFTER = 15  # trajectories of drawing
_LEARNING_SHARE = 0.75  # of the warm-up, in which the coordinates change
_LEARNING_PERIOD = 3  # trajectories
_MEMORY = 0.8  # the weight of the curvature so far, against that of the present state
_SPILL = 0.05  # the share of a bin's curvature that the bins around it get too, since its dust may move there
_SPILL_WIDTH = 1.5  # bins
_EARLY_PATIENCE = 200.0  # nats; then a hop may be worth making though it costs some sightlines much
_LATE_PATIENCE = 60.0
_WANDERING = 1  # bins by which dust is taken to move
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

    def followed_by(self, later: "Trace") -> "Trace":
        """Every other draw of this trace and of an equally long `later` one."""
        draws = (np.concatenate(pair)[1::2] for pair in zip(self[:-1], later[:-1], strict=True))
        return Trace._make([*draws, (self.found + later.found) / 2])


class Chain:
    """A chain that has `likelihood` to itself. It must start, and then warm up, before it draws."""

    _point: Point
    _posterior: Posterior
    _walls: np.ndarray  # how often each bin or a nearer one should be chosen for a hop, on any scale
    _proven: dict[int, list[Hop]]  # by the bin that a wall crossed, each as often as it has moved one

    def __init__(self, likelihood: Likelihood, prior: Prior, rng: np.random.Generator) -> None:
        self._likelihood = likelihood
        self._prior = prior
        self._rng = rng
        self._n_drawn = 0  # trajectories since the warm-up

    def start(self, sky: Sky) -> None:
        """Go to `sky`, and forget all that was learned."""
        self._step = _FIRST_STEP
        self._proven = {}
        self._curvature = self._curvature_at(sky)
        self._jumps = _mean_jumps(sky)
        self._learn(self._likelihood, sky, self._likelihood(sky.alpha, self._prior.log_h(sky.eta)))

    def follow(self, other: "Chain") -> None:
        """Go to where another chain is, and take up its tuning."""
        self._step = other._step
        for wall, hops in other._proven.items():
            self._proven.setdefault(wall, []).extend(hops)
        self._curvature = other._curvature
        self._jumps = other._jumps
        self._learn(self._likelihood, other._point.sky, other._point.stars)

    def warm_up(self, n_trajectories: int) -> None:
        """Run toward the posterior, and tune the chain to it."""
        guide = self._guide()
        self._aim_at(guide)
        self._n_drawn = 0
        for done in range(n_trajectories):
            is_early = done < n_trajectories / 2
            most_leaps = min(_FIRST_LEAPS + done, MOST_LEAPS // 2)
            chance = self._advance(guide, most_leaps, _EARLY_PATIENCE if is_early else _LATE_PATIENCE)
            self._tune_step(chance - ACCEPTANCE, _EARLY_GAIN if is_early else _LATE_GAIN)
            if done < _LEARNING_SHARE * n_trajectories and done % _LEARNING_PERIOD == 0:
                sky = self._point.sky
                self._curvature = _MEMORY * self._curvature + (1 - _MEMORY) * self._curvature_at(sky)
                self._jumps = _MEMORY * self._jumps + (1 - _MEMORY) * _mean_jumps(sky)
                self._learn(guide, sky, self._point.stars)
        self._aim_at(self._likelihood)

    def draw(self, n_draws: int, thinning: int) -> Trace:
        """Keep the state after every `thinning` trajectories."""
        guide = self._guide()
        draws = []
        found = np.zeros_like(self._point.stars.found)
        for _ in range(n_draws):
            for _ in range(thinning):
                self._n_drawn += 1
                chance = self._advance(guide, MOST_LEAPS, PATIENCE)
                self._tune_step(chance - GUIDED_ACCEPTANCE, _LATE_GAIN / (1 + self._n_drawn / _HALF_GAIN_AFTER))
            sky = self._point.sky
            profiles = np.cumsum(np.exp(sky.alpha), axis=1)
            draws.append((profiles, self._point.stars.log_likelihood, self._prior.log_h(sky.eta), sky.log_scale))
            found += self._point.stars.found
        return Trace._make([*map(np.array, zip(*draws, strict=True)), found / n_draws])

    def _advance(self, guide: Likelihood, most_leaps: int, patience: float) -> float:
        """Make one trajectory and some hops. Returns the trajectory's chance of acceptance."""
        n_leaps = min(math.ceil(DURATION / self._step), most_leaps)
        step = self._step * self._rng.triangular(*_JITTER)
        steering = self._posterior.with_likelihood(guide)
        self._point, chance = trajectory(self._posterior, steering, self._point, step, n_leaps, self._rng)
        for _ in range(HOPS if self._walls[-1] else 0):
            self._hop(patience)
        return chance

    def _hop(self, patience: float) -> None:
        before = self._point
        proposal = self._choose_hop()
        self._point = hop(self._posterior, before, proposal, patience, self._rng)
        if self._point is not before and patience < _EARLY_PATIENCE:  # earlier hops only find the way from the start
            change = abs(np.cumsum(_mean_jumps(self._point.sky) - _mean_jumps(before.sky)))
            if change.max() > LEAST_WALL:
                self._proven.setdefault(int(change.argmax()), []).append(proposal)

    def _choose_hop(self) -> Hop:
        if not self._proven or self._rng.random() >= PROVEN_SHARE:
            return Hop.random(self._walls / self._walls[-1], self._rng)
        # Walls take equal turns. Otherwise one that no star holds in place, and so always moves, would get them all.
        walls = list(self._proven)
        hops = self._proven[walls[self._rng.integers(len(walls))]]
        return hops[self._rng.integers(len(hops))]

    def _tune_step(self, excess: float, gain: float) -> None:
        self._step = min(self._step * math.exp(gain * excess), _LONGEST_STEP)

    def _guide(self) -> Likelihood:
        """The likelihood, in slabs wherever the chain has met little dust nearby and the prior expects little."""
        met = maximum_filter1d(self._jumps, 2 * _WANDERING + 1)
        return self._likelihood.in_slabs(slab_edges(np.maximum(met, self._prior.expected_jumps())))

    def _aim_at(self, likelihood: Likelihood) -> None:
        self._posterior = self._posterior.with_likelihood(likelihood)
        self._point = self._posterior(self._point.x)

    def _curvature_at(self, sky: Sky) -> np.ndarray:
        curvature = self._likelihood.curvature(sky.alpha, self._prior.log_h(sky.eta))
        return curvature + _SPILL * np.diag(gaussian_filter1d(np.diag(curvature), _SPILL_WIDTH))

    def _learn(self, likelihood: Likelihood, sky: Sky, stars: Evaluation) -> None:
        """Choose the coordinates, and where to hop, from the state `sky`, at which `likelihood` gave `stars`."""
        stars_by_bin = stars.found[likelihood.selected].sum(axis=0)
        self._posterior = Posterior(likelihood, self._prior, self._curvature, stars_by_bin, sky.log_scale, self._jumps)
        self._point = self._posterior.at(sky, stars)
        behind = np.cumsum(stars.found.mean(axis=0)[::-1])[::-1]
        self._walls = np.cumsum(_mean_jumps(sky) * (behind > _LEAST_STARS_BEHIND))


def _mean_jumps(sky: Sky) -> np.ndarray:
    return np.exp(sky.alpha).mean(axis=0, dtype=float)
