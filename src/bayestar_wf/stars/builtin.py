"""The built-in templates: a compact fit to the stellar colours and luminosity function of Green et al. (2014, 2015).

Each colour is a cubic spline in M_r times a polynomial in [Fe/H], and the luminosity function's logarithm is a cubic
spline in M_r. `tools/fit_templates.py` writes the coefficients to `builtin.json`.
"""

import json
from pathlib import Path

import numpy as np
from scipy.interpolate import BSpline

COEFFICIENTS = Path(__file__).with_suffix(".json")
MR, FEH = np.linspace(-1, 16, 341), np.linspace(-3, 0.5, 71)
"""The grid on which the fit is evaluated, at the published spacing of 0.05."""


def spline_basis(mr: np.ndarray, intervals: int) -> np.ndarray:
    """Cubic B-splines on equal intervals of M_r, indexed [point, spline]."""
    return BSpline.design_matrix(mr, np.pad(np.linspace(MR[0], MR[-1], intervals + 1), 3, "edge"), 3).toarray()


def feh_basis(feh: np.ndarray, degree: int) -> np.ndarray:
    """Chebyshev polynomials over the range of [Fe/H], indexed [point, degree]."""
    return np.polynomial.chebyshev.chebvander(np.interp(feh, FEH[[0, -1]], [-1, 1]), degree)


def builtin_tables() -> tuple[np.ndarray, np.ndarray]:
    """Rows of M_r, [Fe/H] and seven colours, and rows of M_r and density, as in the published files."""
    fit = json.loads(COEFFICIENTS.read_text(encoding="utf-8"))
    colors, log_density = np.array(fit["colors"]), np.array(fit["log_density"])
    by_mr = np.einsum("ms,csp->mcp", spline_basis(MR, colors.shape[1] - 3), colors)
    values = np.einsum("mcp,fp->mfc", by_mr, feh_basis(FEH, colors.shape[2] - 1)).reshape(-1, len(colors))
    rows = np.column_stack([np.repeat(MR, len(FEH)), np.tile(FEH, len(MR)), values])
    density = np.exp((spline_basis(MR, len(log_density) - 3) * log_density).sum(axis=1))
    return rows, np.column_stack([MR, density])
