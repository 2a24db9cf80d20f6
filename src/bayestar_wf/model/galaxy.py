"""The smooth Galaxy behind the priors of Green et al. 2019: on a star's distance and metallicity, and on the dust.

The paper takes the stars' prior (Table 2) from Green et al. 2014, and the dust's mean (Eq. 15) from the smooth disk of
Drimmel & Spergel 2001. Lengths are in pc, and metallicities in dex. R is the distance from the Galaxy's
axis, and s the distance from the Sun.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from bayestar_wf.model.grid import E_STEP, MU_EDGES, MU_STEP, distance
from bayestar_wf.runtime.simd import LOG2_E, Vector, exp2, log2, maximum, minimum, sqrt

R_SUN = 8000.0
"""The Sun's distance from the Galactic centre."""
Z_SUN = 25.0
"""The Sun's height above the midplane."""
CORE_RADIUS = 500.0
"""Added in quadrature to the radii of the disks and the halo, so that no stellar density has a cusp at the centre."""

# Two stellar disks, each exponential in height and in R. Densities are relative to the thin disk's at the Sun.
THIN_SCALE_HEIGHT = 245.0
THIN_SCALE_LENGTH = 2150.0
THICK_SCALE_HEIGHT = 743.0
THICK_SCALE_LENGTH = 3261.0
THICK_DENSITY = 0.13
YOUTH_REACH = 400.0  # above it young stars thin no faster than old ones, as the disk warps and flares

# The disks' [Fe/H]: a poorer and a richer Gaussian of one width, whose means move together; see `Metallicity`.
DISK_FEH_SEPARATION = 0.14  # of the richer one's mean from the poorer one's
DISK_FEH_SIGMA = 0.2
DISK_FEH_GRADIENT_REACH = 5000.0  # from the Sun's R; beyond it the radial gradient flattens
DISK_POOR_SHARE = 0.63
DISK_RICH_SHARE = 1 - DISK_POOR_SHARE

# The halo: a flattened power law in radius that steepens at a break, with one Gaussian in [Fe/H].
HALO_DENSITY = 0.003  # at the Sun's radius
HALO_AXIS_RATIO = 0.7
HALO_INNER_SLOPE = 2.62
HALO_OUTER_SLOPE = 3.8
HALO_BREAK_RADIUS = 27_800.0
HALO_FEH_MEAN = -1.46
HALO_FEH_SIGMA = 0.3

# The dust disk: exponential in R outside a central hole, and sech² in height, with a flare.
DUST_SCALE_LENGTH = 2260.0
DUST_HOLE_RADIUS = 4000.0  # the density falls inward from here, as a Gaussian
DUST_SCALE_HEIGHT = 134.4
DUST_FLARE_RADIUS = 4400.0
DUST_FLARE_SLOPE = 0.0148  # pc of scale height for each pc of R beyond that radius
LOCAL_E_PER_PC = 0.2e-3  # the mean density at the Sun, in mag/pc

SIGMA_0 = 1.6
"""σ₀ of Eq. 17: the prior standard deviation of the logarithm of a voxel's reddening."""
LEAST_LOG_JUMP_MEAN = -10
GREATEST_LOG_JUMP_MEAN = -3
"""The limits of m_d. However empty or dense the smooth disk, a bin's median jump is from 0.00005 to 0.05 mag."""
ZERO_JUMP_MEASURE = 1.5
"""g(0). A jump of no cells stands for all those too small to be one cell, so 1/k does not apply to it."""

_LOG2_10 = math.log2(10)
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)  # on [−1, 1], to integrate the dust over a bin

_formula = register_jitable(forceinline=True, error_model="numpy")
"""Runs on NumPy arrays when Python calls it, and on vectors when a kernel does.

Formulas use base 2, and multiply by reciprocals, since those are what vectors do fast.
"""


class Direction(NamedTuple):
    """A unit vector from the Sun: x toward the Galactic centre, y along the rotation, z toward the north pole."""

    x: float
    y: float
    z: float

    @classmethod
    def toward(cls, l: float, b: float) -> "Direction":
        """The direction of Galactic longitude `l` and latitude `b`, in degrees."""
        l = math.radians(l)
        b = math.radians(b)
        return cls(math.cos(l) * math.cos(b), math.sin(l) * math.cos(b), math.sin(b))


class Metallicity(NamedTuple):
    """Where the mean [Fe/H] of the disks' poorer Gaussian lies.

    Attributes:
        far_above: Its value far from the midplane.
        rise: From there to the midplane, at the Sun's R.
        scale_height: Of that rise.
        gradient: Of that rise with R, in dex/pc.
    """

    far_above: float
    rise: float
    scale_height: float
    gradient: float


PHOTOMETRIC = Metallicity(-0.887, 0.55, 500.0, 0.0)
"""The paper's, on the scale of its templates. It averages −0.29 near the Sun."""
SPECTROSCOPIC = Metallicity(-0.6, 0.55, 1200.0, -0.06e-3)
"""For stellar models, which need the true scale. It is 0 near the Sun, −0.3 at a height of 1 kpc, and 0.06 less for
each kpc outward, much as in APOGEE (Hayden et al. 2014, AJ 147, 116; Hackshaw et al. 2024, arXiv:2405.18120)."""


@_formula
def star_prior(direction: Direction, mu: Vector, feh: Vector, metallicity: Metallicity) -> Vector:
    """The prior p(Θ, μ) of Eq. 12, less its factor for M_r, which is the luminosity function (Table 2).

    Args:
        direction: The sightline.
        mu: Distance moduli, in mag.
        feh: [Fe/H], which broadcasts with `mu`.
        metallicity: That of the disks.

    Returns:
        Stars per unit of μ and of [Fe/H], up to a constant.
    """
    s = 10 * exp2(mu * (0.2 * _LOG2_10))  # 10^(μ/5 + 1)
    r_squared, z = _cylindrical(direction, s)
    height = abs(z + Z_SUN)
    disk = _disk_density(r_squared, height) * _disk_metallicity(feh, r_squared, height, metallicity)
    halo = _halo_density(r_squared, z) * _normal(feh - HALO_FEH_MEAN, HALO_FEH_SIGMA)
    volume = s * s * s  # a cone's volume per unit of μ grows as s³
    return volume * (disk + halo)


@_formula
def log2_youth_factor(direction: Direction, mu: Vector, youth: Vector) -> Vector:
    """log2 of the factor on `star_prior` for young stars, which have not yet spread as far from the midplane.

    Args:
        direction: The sightline.
        mu: Distance moduli, in mag.
        youth: By how much the reciprocal of their scale height exceeds the thin disk's, in 1/pc.
    """
    height = abs(10 * exp2(mu * (0.2 * _LOG2_10)) * direction.z + Z_SUN)
    return minimum(height, YOUTH_REACH) * youth * -LOG2_E


@_formula
def _cylindrical(direction: Direction, s: Vector) -> tuple[Vector, Vector]:
    """R², and the height above the Sun, at distance s."""
    x = R_SUN - s * direction.x
    y = s * direction.y
    return x * x + y * y, s * direction.z


@_formula
def _disk_density(r_squared: Vector, height: Vector) -> Vector:
    """The stars of both disks, at this `height` from the midplane."""
    dr = sqrt(r_squared + CORE_RADIUS**2) - R_SUN
    dz = height - Z_SUN
    thin = _exp(dz * (-1 / THIN_SCALE_HEIGHT) - dr * (1 / THIN_SCALE_LENGTH))
    thick = _exp(dz * (-1 / THICK_SCALE_HEIGHT) - dr * (1 / THICK_SCALE_LENGTH))
    return thin + THICK_DENSITY * thick


@_formula
def _disk_metallicity(feh: Vector, r_squared: Vector, height: Vector, metallicity: Metallicity) -> Vector:
    """The probability density of a disk star's [Fe/H], at this `height` from the midplane."""
    dr = sqrt(r_squared + CORE_RADIUS**2) - R_SUN
    rise = metallicity.rise + metallicity.gradient * minimum(
        maximum(dr, -DISK_FEH_GRADIENT_REACH), DISK_FEH_GRADIENT_REACH
    )
    poor_mean = metallicity.far_above + rise * _exp(height * (-1 / metallicity.scale_height))
    offset = feh - poor_mean
    poor = _normal(offset, DISK_FEH_SIGMA)
    rich = _normal(offset - DISK_FEH_SEPARATION, DISK_FEH_SIGMA)
    return DISK_POOR_SHARE * poor + DISK_RICH_SHARE * rich


@_formula
def _halo_density(r_squared: Vector, z: Vector) -> Vector:
    """The halo's stars, at height `z` above the Sun."""
    radius_squared = r_squared + z * z * (1 / HALO_AXIS_RATIO**2) + CORE_RADIUS**2
    log2_radius = 0.5 * log2(radius_squared * (1 / R_SUN**2))  # in units of the Sun's
    past_break = maximum(log2_radius - math.log2(HALO_BREAK_RADIUS / R_SUN), 0.0)
    return HALO_DENSITY * exp2(-HALO_INNER_SLOPE * log2_radius - (HALO_OUTER_SLOPE - HALO_INNER_SLOPE) * past_break)


@_formula
def _exp(x: Vector) -> Vector:
    return exp2(x * LOG2_E)


@_formula
def _normal(x: Vector, sigma: float) -> Vector:
    """The density of a Gaussian of mean 0."""
    return exp2(x * x * (-0.5 * LOG2_E / sigma**2)) * (1 / (sigma * math.sqrt(2 * math.pi)))


def dust_density(direction: Direction, s: np.ndarray) -> np.ndarray:
    """The density of the smooth dust disk, up to a constant, at the distances `s` in pc along `direction`."""
    r_squared, z = _cylindrical(direction, s)
    r = np.sqrt(r_squared)
    log_in_hole = -DUST_HOLE_RADIUS / DUST_SCALE_LENGTH - ((r - DUST_HOLE_RADIUS) / DUST_HOLE_RADIUS) ** 2
    radial = np.exp(np.where(r < DUST_HOLE_RADIUS, log_in_hole, -r / DUST_SCALE_LENGTH))
    scale_height = DUST_SCALE_HEIGHT + DUST_FLARE_SLOPE * np.maximum(r - DUST_FLARE_RADIUS, 0)
    fall = np.exp(-2 * np.abs(z + Z_SUN) / scale_height)
    return radial * 4 * fall / (1 + fall) ** 2  # sech² x = 4 e^−2x/(1 + e^−2x)², which cannot overflow


def log_jump_mean(direction: Direction, sigma: float = SIGMA_0, least: float = LEAST_LOG_JUMP_MEAN) -> np.ndarray:
    """m_d, the prior mean ᾱ of Eq. 15: the logarithm of the smooth disk's reddening in each bin.

    A bin's jump lies in front of all its stars, so it gathers the dust of the step in μ that ends at its near edge.

    Args:
        direction: The sightline.
        sigma: The standard deviation of ln(jump), about this mean.
        least: The lower limit of m_d.

    Returns:
        The mean of ln(rise in E, in mag), (bin,).
    """
    near = distance(MU_EDGES - MU_STEP)
    depth = distance(MU_EDGES) - near
    s = near[:, None] + depth[:, None] * (_GAUSS_NODES + 1) / 2
    column = (dust_density(direction, s) * _GAUSS_WEIGHTS).sum(axis=1) * depth / 2
    local_median = LOCAL_E_PER_PC * math.exp(-(sigma**2) / 2)  # a log-normal's median lies below its mean
    median_jump = local_median / dust_density(direction, np.zeros(1)) * column
    return np.log(np.clip(median_jump, math.exp(least), math.exp(GREATEST_LOG_JUMP_MEAN)))


def log_jumps(n_cells: int) -> np.ndarray:
    """α = ln(0.01 k) for each jump of k < `n_cells` cells. That of no cells is given as for one."""
    return np.log(E_STEP * np.maximum(np.arange(n_cells), 1))


def standardized(m: np.ndarray, n_cells: int) -> np.ndarray:
    """u_d(k) = (α − ᾱ)/σ₀: how far a jump of k cells, with α = ln(0.01 k), lies above its prior mean (Eq. 15).

    A jump of no cells stands for any below one cell, and takes the likeliest u among those.

    Args:
        m: The prior means m_d, as from `log_jump_mean`, (bin,).
        n_cells: One more than the largest jump.

    Returns:
        u, (bin, k).
    """
    u = (log_jumps(n_cells).astype(m.dtype) - m[:, None]) / SIGMA_0
    u[:, 0] = np.minimum(u[:, 0], 0)
    return u


def jump_measure(n_cells: int) -> np.ndarray:
    """g(k) = 1/k, the width in α that a jump of k cells stands for. It turns the density of Eq. 15 into a probability.

    Returns:
        g for k from 0 to `n_cells` − 1.
    """
    return np.append(ZERO_JUMP_MEASURE, 1 / np.arange(1, n_cells))
