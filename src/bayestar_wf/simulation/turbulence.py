"""Turbulent dust, which shares nothing with the model's priors.

The density is log-normal in three dimensions, with eddies from well below a pixel to far beyond the field. It
multiplies a plain exponential disk, and clouds that are thick and warped. Its R_V changes with distance.
"""

import healpy
import numpy as np

from bayestar_wf.model.grid import MU_CENTRES, MU_STEP, distance
from bayestar_wf.simulation.fields import NSIDE, Field

PARTS = 16
"""A sightline is traced along this many rays, through the centres of its subpixels."""

_WAVES = 200
_SHORTEST_WAVE = 0.3
_LONGEST_WAVE = 400  # pc; each factor in between has as many waves, of Kolmogorov's amplitudes
_CONTRAST = 1.2  # the standard deviation of ln density
_DISK_E_PER_PC = 0.15e-3  # in the midplane, wherever that is
_DISK_HEIGHT = 110  # pc
_DISK_EXTENT = 6000  # pc from the Sun, over which it fades
_THICKNESS = 0.025  # a cloud's standard deviation in depth, as a share of its distance
_CLUMPING = 0.1  # the standard deviation of ln of a cloud's dust from one ray to the next, on top of the eddies
_WARP = 0.03  # that of its distance across the sky
_WARP_WAVELENGTH = 3  # degrees
_R_V_WAVELENGTH = 5  # mag of μ
_RAYS_AT_ONCE = 64  # so that a wide field needs little memory besides its result

_STEPS_PER_BIN = 4
_MU = MU_CENTRES[0] + MU_STEP / _STEPS_PER_BIN * np.arange(-16 * _STEPS_PER_BIN, len(MU_CENTRES) * _STEPS_PER_BIN)
"""Where the reddening is summed: from 25 pc to the end of the grid."""


class Turbulence:
    """One realisation of a rough field's dust, along the rays of the nested `pixels`."""

    def __init__(self, field: Field, pixels: np.ndarray, rng: np.random.Generator) -> None:
        self._subpixels = np.sort(PARTS * pixels[:, None] + np.arange(PARTS), axis=None)
        rays = np.transpose(healpy.pix2vec(round(NSIDE * PARTS**0.5), self._subpixels, nest=True))
        bounds = np.append(0, distance(_MU))
        s = (bounds[1:] + bounds[:-1]) / 2
        depth = np.diff(bounds)

        eddies = _eddies(rays, s, depth, rng)  # (ray, step), as is the dust
        clouds = [_Cloud(centre, mean_e, rays, s, eddies, rng) for centre, mean_e in field.clouds]
        swing = np.sin(2 * np.pi * (_MU / _R_V_WAVELENGTH + rng.random()))
        r_v = field.r_v + np.sqrt(2) * field.r_v_spread * swing

        self._e = np.empty_like(eddies)
        self._r_v = np.empty_like(eddies)
        for some in _batches(rays):
            height = np.abs(s * rays[some, 2:])
            dust = eddies[some] * _DISK_E_PER_PC * np.exp(-height / _DISK_HEIGHT - (s / _DISK_EXTENT) ** 2) * depth
            for cloud in clouds:
                dust += cloud.dust(some)
            self._e[some] = np.cumsum(dust, axis=1, dtype=np.float32)
            self._r_v[some] = np.cumsum(dust * r_v, axis=1, dtype=np.float32) / self._e[some]

    def in_front(self, subpixels: np.ndarray, mu: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """E in mag, and the mean R_V of that dust, to some stars. Their `subpixels` are those of `PARTS`."""
        rays = np.searchsorted(self._subpixels, subpixels)
        place = np.interp(mu, _MU, np.arange(len(_MU)))
        step = np.minimum(place.astype(int), len(_MU) - 2)
        rise = self._e[rays, step + 1] - self._e[rays, step]
        return self._e[rays, step] + (place - step) * rise, self._r_v[rays, step + 1]

    def mean_profiles(self) -> np.ndarray:
        """E averaged over each pixel, in rising order, at the middle of each bin, (pixel, bin)."""
        at_centres = self._e[:, -len(MU_CENTRES) * _STEPS_PER_BIN :: _STEPS_PER_BIN]
        return at_centres.reshape(-1, PARTS, len(MU_CENTRES)).mean(axis=1, dtype=float)


class _Cloud:
    """A thick, warped cloud `centre` pc away, which reddens the field by `mean_e`. The rest is as in `_eddies`."""

    def __init__(
        self,
        centre: float,
        mean_e: float,
        rays: np.ndarray,
        s: np.ndarray,
        eddies: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        heading = rng.normal(size=3) * 360 / _WARP_WAVELENGTH / np.sqrt(2)
        self._warp = np.sqrt(2) * _WARP * np.cos(rays @ heading + rng.uniform(0, 2 * np.pi))
        self._clumps = rng.lognormal(0, _CLUMPING, (len(rays), 1))
        self._log_distance = np.log(s / centre)
        self._eddies = eddies
        columns = np.concatenate([self._shape(some).sum(axis=1) for some in _batches(rays)])
        self._scale = mean_e / columns.mean()

    def _shape(self, some: slice) -> np.ndarray:
        offset = (self._log_distance - self._warp[some, None]) / _THICKNESS
        return self._eddies[some] * np.exp(-0.5 * offset**2) * self._clumps[some]

    def dust(self, some: slice) -> np.ndarray:
        """E in mag in each step of some of the rays, (ray, step)."""
        return self._shape(some) * self._scale


def _batches(rays: np.ndarray) -> list[slice]:
    return [slice(start, start + _RAYS_AT_ONCE) for start in range(0, len(rays), _RAYS_AT_ONCE)]


def _eddies(rays: np.ndarray, s: np.ndarray, depth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A log-normal field of mean 1, (ray, step), in steps that lie `s` pc away and are `depth` pc long."""
    wavelengths = np.exp(rng.uniform(np.log(_SHORTEST_WAVE), np.log(_LONGEST_WAVE), _WAVES))
    headings = rng.normal(size=(_WAVES, 3))
    wavevectors = headings * (2 * np.pi / wavelengths / np.linalg.norm(headings, axis=1))[:, None]
    phases = rng.uniform(0, 2 * np.pi, _WAVES).astype(np.float32)
    amplitudes = np.cbrt(wavelengths)
    amplitudes *= _CONTRAST * np.sqrt(2) / np.linalg.norm(amplitudes)

    # A wave that turns many times within a step averages out over it.
    along = wavevectors @ rays.mean(axis=0)
    averaged = (amplitudes * np.sinc(depth[:, None] * along / (2 * np.pi))).astype(np.float32)  # (step, wave)
    log_density = np.empty((len(rays), len(s)), np.float32)
    steps = s[:, None].astype(np.float32)
    waves = np.empty_like(averaged)  # one ray's, which stay in the CPU's cache
    for some in _batches(rays):
        per_pc = (rays[some] @ wavevectors.T).astype(np.float32)  # (ray, wave)
        for turning, along_ray in zip(per_pc, log_density[some], strict=True):
            np.multiply(turning, steps, out=waves)
            waves += phases
            np.cos(waves, out=waves)
            np.einsum("sw,sw->s", waves, averaged, out=along_ray)
    log_density -= np.square(averaged).sum(axis=1) / 4  # a cosine's variance is 1/2
    return np.exp(log_density, out=log_density)
