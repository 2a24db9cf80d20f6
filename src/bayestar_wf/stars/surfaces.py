"""Each star's *surface*: its probability density p̃(μ, E) over distance and reddening (Green et al. 2019, Eq. 12).

On the grid it is p(d, y). Following Appendix A, every template is fitted and weighed (`fit`), and a Gaussian is added
at each fit (`gridding`). The sum is smoothed along E (`smoothing`), normalised to 1, and packed (`knots`).
"""

from typing import NamedTuple

import numpy as np

from bayestar_wf.model.galaxy import Direction
from bayestar_wf.model.grid import E_STEP, MU_STEP, N_MU
from bayestar_wf.runtime.jit import compiled, kernel
from bayestar_wf.runtime.simd import LANES, largest, load, log2, store, zeros
from bayestar_wf.stars.fit import Fits, fit_star, log2_prior_bound, weigh_templates
from bayestar_wf.stars.gridding import (
    FAINT_VALUE,
    N_ROWS,
    Scratch,
    blur_rows,
    clear_blurred,
    deposit,
    set_row_taps,
    smooth_row,
    sum_rows,
)
from bayestar_wf.stars.knots import MAX_BYTES, N_KNOTS, STEPS, TINY, pack
from bayestar_wf.stars.library import Library
from bayestar_wf.stars.observations import COV_MU_E, VAR_E, VAR_MU, Observations
from bayestar_wf.stars.smoothing import Scatter, Smoothing, smoothing

GRID_VARIANCE = 13 / 12
"""Added to each fit's variances, in bins² and cells², so that no Gaussian is narrower than the grid can resolve."""
_LEAST_STORED = 0.25  # in units of `TINY`; a smaller probability is stored as 0


class Surfaces(NamedTuple):
    """A sightline's gridded stars.

    Attributes:
        chi2_per_band: The least χ² over the number of bands, (star,). Infinite if no template fits on the grid.
        used: Whether the star passes the cut on that, and so has a surface, (star,).
        starts: The byte of `data` at which its surface begins, (used star,).
        centres: Its mean bin d, (used star,).
        data: The surfaces, in the packed form of `knots`, (byte,).
        dwarfs: The expected number of dwarfs among the used stars, (bin of the padded grid,).
    """

    chi2_per_band: np.ndarray
    used: np.ndarray
    starts: np.ndarray
    centres: np.ndarray
    data: np.ndarray
    dwarfs: np.ndarray


def compute_surfaces(
    library: Library,
    stars: Observations,
    direction: Direction,
    scatter: Scatter,
    chi2_limit: float,
    crowding: np.ndarray | None = None,
) -> Surfaces:
    """Evaluate Eq. 12 on the grid for the stars of one sightline.

    Args:
        library: The templates.
        stars: The sightline's stars.
        direction: Its centre, where the prior is taken for all of them.
        scatter: Of reddening within its pixel, which sets the smoothing along E.
        chi2_limit: A star whose χ² per band reaches this gets no surface. It is 5 in Section 2.1.
        crowding: A factor on the prior, for star clusters, (bin,).
    """
    n = len(stars.n_bands)
    out = Surfaces(
        chi2_per_band=np.zeros(n),
        used=np.zeros(n, bool),
        starts=np.zeros(n, np.int64),
        centres=np.zeros(n),
        data=np.empty(n * MAX_BYTES, np.uint8),
        dwarfs=np.zeros(N_ROWS),
    )
    prior_bound = log2_prior_bound(library, direction)
    smooth = smoothing(scatter)
    fits = Fits.empty(library)
    scratch = Scratch.empty()
    codes = zeros(N_KNOTS)
    factor = np.ones(N_MU) if crowding is None else crowding.astype(float)
    n_bytes = _grid_stars(
        library, stars, direction, prior_bound, factor, smooth, float(chi2_limit), fits, scratch, codes, out
    )
    return out._replace(starts=out.starts[out.used], centres=out.centres[out.used], data=out.data[:n_bytes].copy())


@kernel
def _grid_stars(
    library: Library,
    stars: Observations,
    direction: Direction,
    prior_bound: float,
    crowding: np.ndarray,
    smooth: Smoothing,
    chi2_limit: float,
    fits: Fits,
    scratch: Scratch,
    codes: np.ndarray,
    out: Surfaces,
) -> int:
    """Fill `out`, with an entry for every star, and return how many bytes of `out.data` are set."""
    n_bytes = 0
    for s in range(len(stars.n_bands)):
        least_chi2 = fit_star(library, stars, s, fits)
        out.chi2_per_band[s] = fits.least_chi2[0] / stars.n_bands[s]
        out.used[s] = out.chi2_per_band[s] < chi2_limit
        if not out.used[s]:
            continue

        # In bins and cells, the fits' Gaussian is N(δd; 0, variance_d) × N(δy; tilt × δd, variance_y).
        variance_d = stars.covariance[s, VAR_MU] / MU_STEP**2 + GRID_VARIANCE
        tilt = stars.covariance[s, COV_MU_E] / (MU_STEP * E_STEP) / variance_d
        variance_e = stars.covariance[s, VAR_E] + GRID_VARIANCE * E_STEP**2  # in mag², over all bins together
        variance_y = variance_e / E_STEP**2 - tilt**2 * variance_d

        n_blocks = weigh_templates(library, direction, prior_bound, least_chi2, variance_e, fits)
        deposit(library, fits, n_blocks, scratch, out.dwarfs)
        blur_rows(scratch, variance_y)
        set_row_taps(scratch, variance_d)
        mass = 0.0
        moment = 0.0
        for d in range(N_MU):
            first, end = sum_rows(scratch, d, variance_d, tilt)
            bin_mass = smooth_row(scratch, smooth, d, first, end)
            if crowding[d] != 1:
                bin_mass *= crowding[d]
                for knot in range(0, N_KNOTS, LANES):
                    store(scratch.smoothed, (d, knot), crowding[d] * load(scratch.smoothed, (d, knot)))
            mass += bin_mass
            moment += d * bin_mass
        clear_blurred(scratch)

        mass = max(mass, FAINT_VALUE)
        out.centres[s] = moment / mass
        out.starts[s] = n_bytes
        n_bytes = _encode(scratch.smoothed, mass, codes, out.data, n_bytes)
    return n_bytes


@kernel
def pack_products(
    by_bin: np.ndarray, by_knot: np.ndarray, surface: np.ndarray, codes: np.ndarray, out: Surfaces
) -> int:
    """Like `_grid_stars`, for surfaces that are products of `by_bin`, (star, bin), and `by_knot`, (star, knot)."""
    n_bytes = 0
    for s in range(len(by_bin)):
        for d in range(N_MU):
            for knot in range(0, N_KNOTS, LANES):
                store(surface, (d, knot), by_bin[s, d] * load(by_knot, (s, knot)))
        out.starts[s] = n_bytes
        n_bytes = _encode(surface, 1.0, codes, out.data, n_bytes)
    return n_bytes


@compiled
def _encode(smoothed: np.ndarray, mass: float, codes: np.ndarray, data: np.ndarray, at: int) -> int:
    """Divide a surface (bin, knot) by its `mass`, pack it into `data` from byte `at`, and return the next free byte."""
    for d in range(N_MU):
        anything = 0.0
        for knot in range(0, N_KNOTS, LANES):
            p_over_tiny = load(smoothed, (d, knot)) * (1 / (mass * TINY))
            code = STEPS * log2(1 + p_over_tiny) + 0.5  # the half makes `pack`, which truncates, round
            stored = code * (p_over_tiny > _LEAST_STORED)
            store(codes, knot, stored)
            anything += largest(stored)
        if anything > 0:
            at = pack(codes, data, at)
        else:  # what `pack` would write, without its search; most bins are empty
            data[at] = 0
            at += 1
    return at
