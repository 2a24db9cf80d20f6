"""Maps with a joint pass, and with an R_V for each place."""

import astropy.units as u
import h5py
import healpy
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from maps.synthetic import CENTRES, disc, write_map

from bayestar_wf import DustMap
from bayestar_wf.maps.export import write_cube, write_healpix
from bayestar_wf.maps.mapfile import MapFile, write_median
from bayestar_wf.maps.units import units
from bayestar_wf.model.bands import EXTINCTION, extinction_vector
from bayestar_wf.stages.joint_files import JOINT
from bayestar_wf.traits.values import Traits

PIXELS = sorted(disc(120, 10, 0.4))
L, B = healpy.pix2ang(512, [index for _, index in PIXELS], nest=True, lonlat=True)
R_V = np.where(L > 120, 3.8, 2.9)
STANDARD = {"bands": list(EXTINCTION), "extinction": list(EXTINCTION.values())}


def shared_wall(l, b, random, n_samples):
    """A wall of 0.5 mag, whose distance is uncertain by 0.2 mag but is the same in all sightlines."""
    mu = 9 + 0.2 * random.standard_normal((1, n_samples, 1))
    return np.repeat(0.5 * (mu <= CENTRES), len(l), axis=0).astype(np.float32)


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "map.h5"
    write_map(path, PIXELS, shared_wall, n_samples=100, attributes=STANDARD)
    with h5py.File(path, "r+") as file:
        file["traits"] = np.concatenate([Traits(r_v, 0.05).rows() for r_v in R_V])
        file["joint"] = np.zeros(len(PIXELS), JOINT)
    return path


def factor(unit, r_v):
    """That of a map made with this number as its `r_v`."""
    return units(dict(zip(EXTINCTION, extinction_vector(list(EXTINCTION), {}, r_v), strict=True)), r_v)[unit].factor


@pytest.mark.parametrize("unit", ["A_V", "ps1_z", "E(B-V)", "E"])
def test_a_query_uses_the_r_v_of_each_place(path, tmp_path, unit):
    places = SkyCoord(np.append(L, 0) * u.deg, np.append(B, 0) * u.deg, distance=3 * u.kpc, frame="galactic")
    write_median(path, tmp_path / "median.h5")
    for file in (path, tmp_path / "median.h5"):
        answer = DustMap(file).query(places, unit)
        np.testing.assert_allclose(answer["p50"][:-1], [0.5 * factor(unit, r_v) for r_v in R_V], rtol=1e-5)
        assert np.isnan(answer["p50"][-1])
    assert DustMap(path).query(places[0], unit).meta["factor"] == pytest.approx(factor(unit, R_V[0]))


def test_very_many_values_of_r_v_are_rounded(path, monkeypatch):
    monkeypatch.setattr("bayestar_wf.maps.map_units.MOST_R_V", 10)
    r_v = np.linspace(3.3, 3.32, len(PIXELS))
    with h5py.File(path, "r+") as file:
        file["traits"][:] = np.concatenate([Traits(value, 0.05).rows() for value in r_v])
    factors = MapFile(path).units.factors("A_V", np.arange(len(PIXELS)))
    assert len(set(factors)) == 5
    np.testing.assert_allclose(factors, [factor("A_V", value) for value in r_v], rtol=1e-3)


def test_so_do_the_exports_and_the_clouds(path, tmp_path):
    dust = MapFile(path)
    write_healpix(dust, tmp_path / "sky.fits", 3000, "A_V")
    expected = [0.5 * factor("A_V", r_v) for r_v in R_V]
    np.testing.assert_allclose(fits.getdata(tmp_path / "sky.fits")["P50"], expected, rtol=1e-5)

    for unit in ("E", "A_V"):
        write_cube(dust, tmp_path / f"{unit}.fits", 700, 2, unit)
    e, a_v = (fits.getdata(tmp_path / f"{unit}.fits") for unit in ("E", "A_V"))
    ratios = a_v[e > 0] / e[e > 0]
    assert [ratios.min(), ratios.max()] == pytest.approx([factor("A_V", 2.9), factor("A_V", 3.8)], rel=1e-4)

    (cloud,) = DustMap(path).clouds(SkyCoord(120.25, 10, unit="deg", frame="galactic"), 0.1 * u.deg, "A_V")
    assert cloud["reddening"] == pytest.approx(0.5 * factor("A_V", 3.8), rel=0.01)


def test_an_error_that_all_sightlines_share_does_not_average_out_of_a_cloud_s_distance(path):
    aperture = SkyCoord(120, 10, unit="deg", frame="galactic"), 1 * u.deg
    (joint,) = DustMap(path).clouds(*aperture)
    with h5py.File(path, "r+") as file:
        del file["joint"]
    (independent,) = DustMap(path).clouds(*aperture)
    assert joint["distance_error"] / joint["distance"] == pytest.approx(0.2 * np.log(10) / 5, rel=0.25)
    assert independent["distance_error"] < joint["distance_error"] / 2.5
