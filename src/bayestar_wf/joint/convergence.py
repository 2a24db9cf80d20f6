"""Judge a block's two chains, sightline by sightline.

One chain cannot show that it is stuck in a mode. Two from different starts can: a sightline has converged if they
agree on its profile. They may differ by one bin in distance. A thin wall in the middle of a bin fits as well at either
edge of it, and the samples of both chains then show that doubt.

But two modes seldom weigh the same. Pooling would give half the samples to one that deserves almost none, so a chain
that differs from the other and fits clearly worse is said to be *caught*.
"""

from typing import NamedTuple

import numpy as np

from bayestar_wf.joint.chain import Trace
from bayestar_wf.joint.depth import bins_before_wall
from bayestar_wf.model.grid import MU_EDGES
from bayestar_wf.sightlines.convergence import effective_samples, first_component

GREATEST_GAP = 1.5
"""Between the chains' mean profiles, in standard deviations within a chain."""
LEAST_WIDTH = 0.003
"""In mag. It is added to each standard deviation, so that a gap too small to matter fails no sightline."""
STARS_BEHIND = 3
"""Profiles are compared as far as this many stars remain behind. Past there they follow the prior, which mixes."""
BEYOND_REACH = 1.0
"""Nor are they compared more than this many mag of μ past the reliable range, where a query says `too_far` anyway."""
SHARE_IF_ALIKE = 0.5
"""Chains differ, if only within a bin, when together they are worth less than this share of what they are apart."""
CLEAR_LEAD = 20
CLEAR_LEAD_NEARBY = 3
"""By how much a chain's mean ln likelihood must lead. Modes within a bin of each other have much the same shape and
prior, so there a small lead decides."""


class Verdict(NamedTuple):
    """The outcome of the test.

    Attributes:
        measured: From `measured_bins`.
        gap: From `gaps`.
        agree: Whether every sightline of the core has converged.
        alike: Whether its typical sightline has both chains in one mode.
        worth_apart: The independent samples of its typical sightline, counting each chain by itself.
        worth_together: The same for the two as one.
        caught: The chain that is caught, if either is.
    """

    measured: np.ndarray
    gap: np.ndarray
    agree: bool
    alike: bool
    worth_apart: float
    worth_together: float
    caught: int | None


def judge(first: Trace, second: Trace, reach: np.ndarray, core: np.ndarray) -> Verdict:
    """Compare two chains. `reach` is as for `measured_bins`, and the mask `core` has the sightlines that count."""
    measured = measured_bins(first.profiles, second.profiles, (first.found + second.found) / 2, reach)
    gap = gaps(first.profiles, second.profiles, measured)
    agree = bool(gap[core].max() < GREATEST_GAP)
    apart = worth(first.profiles, first.log_likelihood, measured)
    apart += worth(second.profiles, second.log_likelihood, measured)
    profiles = np.concatenate([first.profiles, second.profiles])
    together = worth(profiles, np.concatenate([first.log_likelihood, second.log_likelihood]), measured)

    worth_apart = float(np.median(apart[core]))
    worth_together = float(np.median(together[core]))

    alike = worth_together >= SHARE_IF_ALIKE * worth_apart
    lead = (first.log_likelihood - second.log_likelihood).sum(axis=1).mean()
    is_caught = not (agree and alike) and abs(lead) > (CLEAR_LEAD_NEARBY if agree else CLEAR_LEAD)
    return Verdict(measured, gap, agree, alike, worth_apart, worth_together, int(lead > 0) if is_caught else None)


def measured_bins(first: np.ndarray, second: np.ndarray, found: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """Choose the bins to judge: those within reach that have stars behind them, unless both chains have a wall first.

    Args:
        first: One chain's E in mag, (draw, sightline, bin).
        second: The other's.
        found: The stars in each bin, (sightline, bin).
        reach: The farthest reliable μ by the stars alone, or NaN, (sightline,).

    Returns:
        A mask, (sightline, bin). A sightline that would have no bin has all.
    """
    ends = [max(bins_before_wall(first[:, i]), bins_before_wall(second[:, i])) for i in range(len(found))]
    measured = np.cumsum(found[:, ::-1], axis=1)[:, ::-1] > STARS_BEHIND
    measured &= np.arange(found.shape[1]) < np.array(ends)[:, None]
    measured &= ~(reach[:, None] + BEYOND_REACH < MU_EDGES[: found.shape[1]])
    return measured | ~measured.any(axis=1, keepdims=True)


def gaps(first: np.ndarray, second: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """How far either chain's mean profile rises above the other's a bin farther out, at worst.

    Args:
        first: One chain's E in mag, (draw, sightline, bin).
        second: The other's.
        measured: From `measured_bins`.

    Returns:
        The gap in standard deviations, (sightline,).
    """
    means = np.array([first.mean(axis=0), second.mean(axis=0)])
    width = np.sqrt((first.var(axis=0) + second.var(axis=0)) / 2) + LEAST_WIDTH
    excess = (means[:, :, :-1] - means[::-1, :, 1:]).max(axis=0)
    in_widths = excess / np.maximum(width[:, :-1], width[:, 1:])
    return (in_widths * measured[:, :-1]).max(axis=1).clip(0)


def worth(profiles: np.ndarray, log_likelihood: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """How many independent samples some draws are worth, by the worse of two series of the paper's appendix D.

    Args:
        profiles: E in mag, one chain after the other, (draw, sightline, bin). Chains that differ are worth little.
        log_likelihood: (draw, sightline). It is left out where it is constant, as it is with no stars.
        measured: From `measured_bins`.

    Returns:
        The number for each sightline, (sightline,).
    """
    result = np.empty(len(measured))
    for i, bins in enumerate(measured):
        series = [first_component(profiles[:, i, bins].astype(float))]
        if np.ptp(log_likelihood[:, i]) > 0:
            series.append(log_likelihood[:, i])
        result[i] = effective_samples(np.array(series))
    return result
