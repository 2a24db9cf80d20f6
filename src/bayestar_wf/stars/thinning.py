"""Fewer templates, for the stars whose errors cannot tell neighbouring ones apart.

The sum over templates stands for the integral over Θ in Eq. 12 of Green et al. 2019. On their grid, a step changes no
colour by more than about 0.02 mag. So for most stars the integrand is smooth over several steps, and one template in
five gives the same integral. Those lie a knight's move apart, so that every M_r and every [Fe/H] still has some.
"""

import numpy as np

from bayestar_wf.stars.templates import Templates

ONE_IN = 5
COARSEST_STEP = 0.05
"""In mag of M_r and dex of [Fe/H]. A coarser grid is not thinned."""
LEAST_ERROR = 0.018
GREATEST_PARALLAX_OVER_ERROR = 20
"""A star gets all templates if any magnitude's error, with the floor, is less, or if its parallax is better."""

_ROUNDING = 1e-3  # of a step


def thinned(templates: Templates) -> Templates:
    """One in five of the `templates`, each five times as heavy; or all of them, unless they fill a fine grid."""
    if templates.is_mist:
        return templates
    mr, row = np.unique(templates.mr, return_inverse=True)
    feh, column = np.unique(templates.feh, return_inverse=True)
    steps = np.concatenate([np.diff(mr), np.diff(feh)])
    is_full = len(mr) * len(feh) == len(row) and min(len(mr), len(feh)) >= 2 * ONE_IN
    if not is_full or steps.max() > COARSEST_STEP * (1 + _ROUNDING):
        return templates
    kept = templates.rows((row + 2 * column) % ONE_IN == 0)
    return kept._replace(density=ONE_IN * kept.density, is_thinned=True)


def needs_all_templates(weight: np.ndarray, parallax_over_error: np.ndarray) -> np.ndarray:
    """Which stars do, from their magnitudes' 1/σ², (star, band), and their parallaxes, (star,)."""
    return (weight.max(axis=1) > LEAST_ERROR**-2) | (parallax_over_error > GREATEST_PARALLAX_OVER_ERROR)
