"""Places, and maps of known dust, for the tests of the Python interface."""

import astropy.units as u
import h5py
import numpy as np
from astropy.coordinates import SkyCoord
from maps.synthetic import CENTRES

from bayestar_wf import DustMap
from bayestar_wf.model.bands import EXTINCTION
from bayestar_wf.model.grid import distance
from bayestar_wf.traits.values import Traits

L, B = 204.7, -19.2


def at(l=L, b=B, s=None):
    return SkyCoord(l * u.deg, b * u.deg, distance=None if s is None else s * u.pc, frame="galactic")


def scattered(n, seed=0, spread=0.15, mu=(3, 13)):
    """Random places about the middle of the field."""
    random = np.random.default_rng(seed)
    return at(*random.normal([L, B], spread, (n, 2)).T, distance(random.uniform(*mu, n)))


def ramp(l, b, random, n_samples, slope=1.0):
    """`slope` mag/kpc out to 3 kpc, times 0.9 to 1.1 from sample to sample."""
    profile = slope * np.minimum(distance(CENTRES), 3000) / 1000
    return (np.linspace(0.9, 1.1, n_samples)[:, None] * profile * np.ones((len(l), 1, 1))).astype("f4")


def with_traits(dust, r_v=None, **traits):
    """The same map, as if it had fitted these."""
    (path,) = dust.paths
    with h5py.File(path, "r+") as file:
        file.attrs.update(bands=list(EXTINCTION), extinction=list(EXTINCTION.values()))
        file["traits"] = Traits(r_v, None if r_v is None else 0.05, **traits).rows(len(file["pixel_info"]))
    return DustMap(path)


def coarsened(dust):
    """The same dust in the 31 bins of Bayestar17."""
    (path,) = dust.paths
    with h5py.File(path, "r+") as file:
        samples = file["samples"][:].take([*range(0, 120, 4), 119], axis=-1)
        del file["samples"], file["best_fit"]
        file.update(samples=samples, best_fit=samples[:, 0])
        file["pixel_info"].attrs["DM_bin_edges"] = np.linspace(4, 19, 31)
    return DustMap(path)


def levels(table):
    return np.array([table["p16"], table["p50"], table["p84"]])
