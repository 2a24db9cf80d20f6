"""A change of coordinates that straightens the posterior's narrowest ridge.

A block's thousands of stars fix how much dust a few adjacent bins hold in all, and hardly how they share it. In the log
jumps b of the block's mean, that is a thin, curved ridge: Σ exp(b_d) is constant. A trajectory would leave it at once.

So the bins are taken in groups, and all b of a group are lowered by

    s = ln Σ_d exp(b_d) − Σ_d w_d b_d,

where the weights w add up to 1. The logarithm of the group's dust is then Σ w b, which is straight. Lowering all b
alike does not change s, so the change keeps volumes, and adding s undoes it.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bayestar_wf.runtime.jit import kernel

LEAST_WIDTH = 4
GREATEST_WIDTH = 8
"""Of a group, in bins: about as far as dust can move before most stars notice."""


class Shear(NamedTuple):
    """The change, for one block.

    Attributes:
        edges: Each group's first bin, and then the number of bins, (group + 1,).
        widths: Its number of bins, (group,).
        weights: w, (bin,).
        strength: The factor on each group's s, (group,). It falls to 0 where the stars say nothing of the dust.
    """

    edges: np.ndarray
    widths: np.ndarray
    weights: np.ndarray
    strength: np.ndarray

    @classmethod
    def of(cls, jumps: np.ndarray, curvature: np.ndarray) -> "Shear":
        """From the block's typical mean `jumps`, (bin,), and the `curvature` of all its stars in α, (bin, bin)."""
        edges = _edges(jumps)
        groups = [slice(first, end) for first, end in pairwise(edges)]
        weights = np.concatenate([jumps[group] / jumps[group].sum() for group in groups])
        information = np.array([curvature[group, group].sum() for group in groups], float)
        return cls(edges, np.diff(edges), weights, information / (1 + information))

    def at(self, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each bin, its group's s and the derivative of that by its own b. All are (bin,)."""
        s = np.empty_like(b)
        slopes = np.empty_like(b)
        _shear(self, b, s, slopes)
        return s, slopes

    def by_b(self, by_s: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """The chain rule: a gradient by b, from that by each bin's s and the `slopes` of `at`. All are (bin,)."""
        return slopes * np.add.reduceat(by_s, self.edges[:-1]).repeat(self.widths)


def _edges(jumps: np.ndarray) -> np.ndarray:
    """End each group between the two bins that share the least dust, so that no cloud is cut in two."""
    shared = jumps * np.roll(jumps, 1)  # with the bin before
    edges = [0]
    while len(jumps) - edges[-1] > GREATEST_WIDTH:
        nearest = edges[-1] + LEAST_WIDTH
        edges.append(nearest + int(shared[nearest : edges[-1] + GREATEST_WIDTH + 1].argmin()))
    return np.array([*edges, len(jumps)])


@kernel
def _shear(shear: Shear, b: np.ndarray, s: np.ndarray, slopes: np.ndarray) -> None:
    for group in range(len(shear.strength)):
        bins = range(shear.edges[group], shear.edges[group + 1])
        peak = -np.inf  # taken out, so that the exponentials cannot overflow
        for d in bins:
            peak = max(peak, b[d])
        dust = 0.0
        straight = 0.0
        for d in bins:
            slopes[d] = math.exp(b[d] - peak)
            dust += slopes[d]
            straight += shear.weights[d] * b[d]
        lowering = shear.strength[group] * (peak + math.log(dust) - straight)
        for d in bins:
            s[d] = lowering
            slopes[d] = shear.strength[group] * (slopes[d] / dust - shear.weights[d])
