"""Compare a map with the true dust of a simulated field."""

from typing import NamedTuple

import healpy
import numpy as np

from bayestar_wf.errors import InputError
from bayestar_wf.files import PathLike, open_hdf5
from bayestar_wf.grid import MU_EDGES, MU_STEP

MU = MU_EDGES + MU_STEP / 2


class Recovery(NamedTuple):
    """The true and the recovered dust in the field's pixels."""

    nside: int
    pixels: np.ndarray
    inner: np.ndarray
    clouds_pc: np.ndarray
    truth: np.ndarray  # [pixel, d]
    percentiles: np.ndarray  # [(2.5, 50, 97.5), pixel, d]

    @classmethod
    def read(cls, map_file: PathLike, truth_file: PathLike) -> "Recovery":
        """A true pixel is compared with the map's sightline that holds it, or with one of its parts if it was split."""
        with open_hdf5(truth_file) as file:
            if "reddening" not in file:
                raise InputError(f"{truth_file} holds no true dust; give the truth.h5 that `simulate` wrote.")
            nside, clouds_pc = int(file.attrs["nside"]), file.attrs["clouds_pc"]
            pixels, inner, truth = (file[name][:] for name in ("healpix_index", "inner", "reddening"))
        with open_hdf5(map_file) as file:
            if "pixel_info" not in file:
                raise InputError(f"{map_file} is not a map; give a run's results/maps/map.h5.")
            info, rows = file["pixel_info"][:], np.full(len(pixels), -1)
            l, b = healpy.pix2ang(nside, pixels, nest=True, lonlat=True)
            row_of = {(int(pixel["nside"]), int(pixel["healpix_index"])): row for row, pixel in enumerate(info)}
            for size in np.unique(info["nside"]).tolist():
                holding = healpy.ang2pix(size, l, b, nest=True, lonlat=True)
                rows = np.maximum(rows, [row_of.get((size, int(index)), -1) for index in holding])
            if not (found := rows >= 0)[inner].any():
                raise InputError(
                    f"{map_file} does not cover the field of {truth_file}; give the map made from its stars."
                )
            percentiles = [np.percentile(file["samples"][row], [2.5, 50, 97.5], axis=0) for row in rows[found]]
        return cls(nside, pixels[found], inner[found], clouds_pc, truth[found], np.stack(percentiles, axis=1))

    def scores(self) -> dict[str, float]:
        """Over the inner half of the field, from 160 pc to 6.3 kpc.

        `rms` is the median's error in mag, `depth_ratio` is recovered over true E at 4 kpc, and `coverage95` is how
        often the truth is within 0.015 mag, for the grid's step, of the 95% interval.
        """
        (low, median, high), truth = self.percentiles[:, self.inner], self.truth[self.inner]
        bins, deep = np.abs(MU - 10) < 4, np.searchsorted(MU, 13)
        return {
            "rms": float(np.sqrt(np.square(median - truth)[:, bins].mean())),
            "depth_ratio": float(median[:, deep].sum() / truth[:, deep].sum()),
            "coverage95": float((np.abs(truth - np.clip(truth, low, high)) <= 0.015)[:, bins].mean()),
        }
