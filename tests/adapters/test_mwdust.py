"""The adapter beside the real Green19, on one file."""

import pickle
import sys

import astropy.units as u
import h5py
import healpy as hp
import matplotlib.pyplot as plt
import numpy as np
import pytest
from mwdust import Green19
from mwdust.DustMap3D import DustMap3D

from bayestar_wf.adapters.mwdust import MwdustMap
from bayestar_wf.errors import InputError

L, B = 204.7, -19.2


@pytest.fixture(autouse=True)
def green19_reads_our_file(path, monkeypatch):
    monkeypatch.setattr(Green19, "download", lambda *_, **__: None)
    monkeypatch.setattr(sys.modules["mwdust.Green19"], "_greendir", str(path.parent))


@pytest.mark.parametrize(
    "options", [{}, {"filter": "E(B-V)"}, {"filter": "2MASS H"}, {"filter": "2MASS H", "sf10": False}], ids=str
)
def test_a_call_is_answered_as_mwdust_does(path, places, monkeypatch, options):
    monkeypatch.setattr("bayestar_wf.adapters.reading.MOST_VALUES", 500)
    ours, theirs = MwdustMap(path, **options), Green19(**options)
    assert isinstance(ours, DustMap3D)
    assert 40 < np.isnan(theirs(*places)).sum() < 120
    for arguments in (places, (L, B, places[2]), (L, B, 1.0), ([L], [B], [1.0, 10.0]), (0.0, 0.0, 1.0)):
        np.testing.assert_allclose(ours(*arguments), theirs(*arguments), rtol=1e-5, strict=True)


def test_it_also_takes_any_shapes_whole_numbers_and_quantities(path, places):
    ours = MwdustMap(path)
    l, b, d = places
    np.testing.assert_array_equal(ours(l[:, None], b[:, None], d[:3])[:, 2], ours(l, b, d[2]))
    assert ours(L, B, 1) == ours(L * u.deg, B * u.deg, 1000 * u.pc) == ours(L, B, 1.03) > 0
    np.testing.assert_array_equal(ours([L, L, L, np.nan], B, [0, -1, np.nan, 1]), [0, np.nan, np.nan, np.nan])
    assert ours(L, B, []).shape == (0,)


def test_a_sample_takes_the_place_of_the_best_fit_and_is_pickled(path, places):
    ours, theirs = MwdustMap(path, "2MASS J"), Green19("2MASS J", load_samples=True)
    best = ours(*places)
    for dust in (ours, theirs):
        dust.substitute_sample(3)
    pickled = pickle.dumps(ours)
    assert len(pickled) < 5000
    np.testing.assert_allclose(pickle.loads(pickled)(*places), theirs(*places), rtol=1e-5)
    ours.substitute_sample(None)
    np.testing.assert_array_equal(ours(*places), best)
    with pytest.raises(InputError, match="from 0 to 4"):
        ours.substitute_sample(5)


@pytest.mark.parametrize("dist", [1.0, np.array([0.1, 1, 10])], ids=["one", "several"])
def test_a_disk(path, dist):
    with h5py.File(path) as file:  # mwdust skips the file's first sightline, so the disk leaves it out
        first = hp.pix2ang(*map(int, file["pixel_info"][0].tolist()[:2]), nest=True, lonlat=True)
    disk = (L, B + 0.3 * np.sign(B - first[1]), dist, 0.28)
    ours = MwdustMap(path, "2MASS H").dust_vals_disk(*disk)
    theirs = Green19("2MASS H").dust_vals_disk(*disk)
    assert len(set(theirs[0])) == 2
    for found, expected in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-5, strict=True)
    assert [len(part) for part in MwdustMap(path).dust_vals_disk(0, 0, dist, 0.3)] == [0, 0]


def test_plots(path):
    ours = MwdustMap(path, "2MASS H")
    (line,) = ours.plot(L, B)
    np.testing.assert_allclose(line.get_ydata(), ours(L, B, line.get_xdata()))
    (line,) = ours.plot(L, B, "k:", distmod=True, range=(5, 10))
    assert line.get_ydata()[-1] == ours(L, B, 1.0) and line.axes.get_ylabel() == "2MASS H (mag)"
    plt.close("all")


def test_an_unknown_filter(path):
    with pytest.raises(InputError, match="mwdust has no filter 'H'"):
        MwdustMap(path, "H")
