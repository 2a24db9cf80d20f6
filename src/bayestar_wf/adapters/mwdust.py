"""A map as one of the package mwdust."""

from typing import Any

import astropy.units as u
import hpgeom
import numpy as np
from astropy.coordinates import SkyCoord
from numpy.typing import ArrayLike

from bayestar_wf.adapters.reading import Source, batches
from bayestar_wf.errors import InputError
from bayestar_wf.interface.dustmap import DustMap
from bayestar_wf.model.grid import distance

try:
    from mwdust.DustMap3D import DustMap3D
    from mwdust.util.extCurves import aebv
except ModuleNotFoundError as error:
    message = "MwdustMap needs the package mwdust; install it with `pip install mwdust`."
    raise ModuleNotFoundError(message, name="mwdust") from error

PLOTTED_KPC = (0, 12)
PLOTTED_MODULI = (4, 19)
PLOTTED_POINTS = 500
FIRST_NSIDE = 2048
"""A disk is first searched for sightlines on this grid, which is finer than any published map."""


class MwdustMap(DustMap3D):
    """A map that is called as mwdust's `Green19` is: `dust(l, b, d)`, in degrees and kpc.

    The map is not loaded. Values are those of `DustMap.best_fit`, which equal `Green19`'s at the edges of the bins.

    Args:
        dust: A `DustMap`, a map's path, or a list of either.
        filter: One of mwdust's bands, such as "2MASS H", for the extinction in it by mwdust's table; or "E(B-V)",
            for 0.884 E. None gives the map's own unit E, as `Green19` does.
        sf10: Whether that table is the one of Schlafly & Finkbeiner (2011).

    Raises:
        InputError: The map cannot be opened, or mwdust has no such `filter`.

    Examples:
        >>> extinction = MwdustMap("results/maps/map.h5", filter="2MASS H")
        >>> extinction(204.7, -19.2, [0.3, 0.8])
    """

    def __init__(self, dust: Source, filter: str | None = None, sf10: bool = True) -> None:
        super().__init__(filter=filter)
        self.dust = DustMap(dust)
        self.filter = filter
        self.sf10 = sf10
        self._sample: int | None = None
        try:
            self._factor = 1.0 if filter is None else aebv(filter, sf10=sf10)
        except ValueError:
            cure = "name one of its bands, such as '2MASS H', or 'E(B-V)'"
            raise InputError(f"mwdust has no filter {filter!r} with sf10={sf10}; {cure}.") from None

    def __repr__(self) -> str:
        return f"MwdustMap({self.dust!r}, filter={self.filter!r}, sf10={self.sf10})"

    def __call__(self, l: ArrayLike, b: ArrayLike, d: ArrayLike) -> np.ndarray:
        """Give the extinction out to each place.

        Args:
            l: Galactic longitude in degrees.
            b: Galactic latitude in degrees.
            d: Distance in kpc. The three are broadcast together.

        Returns:
            Magnitudes, with at least one axis. They are NaN outside the map.
        """
        l, b, d = np.broadcast_arrays(_plain(l, u.deg), _plain(b, u.deg), _plain(d, u.kpc))
        d = np.where(d >= 0, d, np.nan)  # SkyCoord refuses a negative distance
        places = SkyCoord(l.ravel() * u.deg, b.ravel() * u.deg, distance=d.ravel() * u.kpc, frame="galactic")
        reddening = np.concatenate([self._reddening(places[run]) for run in batches(d.size, self.dust.n_samples)])
        return self._factor * reddening.astype(float).reshape(d.shape)

    def _reddening(self, places: SkyCoord) -> np.ndarray:
        if self._sample is None:
            return self.dust.best_fit(places).to_value(u.mag)
        return self.dust.samples(places).to_value(u.mag)[:, self._sample].copy()  # a view would keep all the samples

    def substitute_sample(self, samplenum: int | None) -> None:
        """Answer from now on with one of the map's samples, or for None with the best fit again."""
        n_samples = self.dust.n_samples
        if samplenum is not None and not -n_samples <= samplenum < n_samples:
            raise InputError(f"{self.dust!r} has no sample {samplenum}; choose one from 0 to {n_samples - 1}.")
        self._sample = samplenum

    def dust_vals_disk(self, lcen: float, bcen: float, dist: ArrayLike, radius: float) -> tuple[np.ndarray, np.ndarray]:
        """Give the extinction of each sightline whose centre lies in a disk on the sky.

        Args:
            lcen: The Galactic longitude of the disk's centre, in degrees.
            bcen: Its latitude.
            dist: One distance in kpc, or several.
            radius: In degrees.

        Returns:
            The sightlines' areas in steradians, (sightline,), and their magnitudes, (sightline,) or
            (sightline, distance). The smallest sightlines come first.
        """
        nside, index = self._sightlines_in(lcen, bcen, radius)
        l, b = _centres(nside, index)
        extinction = self(l[:, None], b[:, None], np.ravel(dist))
        areas = 4 * np.pi / (12 * nside.astype(float) ** 2)
        return areas, extinction.reshape(len(index), *np.shape(dist))

    def _sightlines_in(self, l: float, b: float, radius: float) -> tuple[np.ndarray, np.ndarray]:
        """The nside and the nested index of each sightline that is centred in a disk, (sightline,)."""
        # A map may mix pixel sizes. Probe the disk on a grid, and again on a finer one if that shows finer pixels.
        grid = 0
        finest = FIRST_NSIDE
        while finest > grid:
            grid = finest
            probes = hpgeom.pixel_to_angle(grid, hpgeom.query_circle(grid, l, b, radius, inclusive=True))
            found = self.dust.sightlines(SkyCoord(*probes, unit="deg", frame="galactic"))
            pixels = np.column_stack([found["nside"], found["healpix_index"]]).astype(np.int64)
            nside, index = np.unique(pixels[pixels[:, 0] > 0], axis=0).T
            finest = nside.max(initial=0)
        centres = SkyCoord(*_centres(nside, index), unit="deg", frame="galactic")
        is_inside = centres.separation(SkyCoord(l, b, unit="deg", frame="galactic")).deg <= radius
        order = np.argsort(-nside[is_inside], kind="stable")
        return nside[is_inside][order], index[is_inside][order]

    def plot(self, l: float, b: float, *args: Any, **kwargs: Any) -> Any:
        """Plot the extinction along one direction against distance. Without galpy, which mwdust uses, Matplotlib does.

        Args:
            l: Galactic longitude in degrees.
            b: Galactic latitude in degrees.
            *args: For the plotting function.
            **kwargs: The same, but for `distmod`, which plots against distance modulus, and `range`, the axis's ends.

        Returns:
            The lines that were drawn.
        """
        try:
            return super().plot(l, b, *args, **kwargs)
        except NotImplementedError:
            import matplotlib.pyplot as plt

        is_modulus = kwargs.pop("distmod", False)
        ends = kwargs.pop("range", None)
        if ends is None:
            ends = PLOTTED_MODULI if is_modulus else PLOTTED_KPC
        x = np.linspace(ends[0], ends[1], kwargs.pop("nds", PLOTTED_POINTS))
        d = distance(x) * u.pc if is_modulus else x
        axes = plt.gca() if kwargs.pop("overplot", False) else plt.figure().gca()
        axes.set(xlabel="Distance modulus" if is_modulus else "Distance (kpc)", ylabel=f"{self.filter or 'E'} (mag)")
        return axes.plot(x, self(l, b, d), *args, **kwargs)


def _centres(nside: np.ndarray, index: np.ndarray) -> np.ndarray:
    """l and b of nested pixels in degrees, (2, pixel). There may be none."""
    return np.array(hpgeom.pixel_to_angle(nside, index)) if len(index) else np.empty((2, 0))


def _plain(values: ArrayLike, unit: u.UnitBase) -> np.ndarray:
    """Numbers of `unit`, with at least one axis. A Quantity is converted."""
    return np.atleast_1d(u.Quantity(values, unit, dtype=float).value)
