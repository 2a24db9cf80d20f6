"""The adapter beside the real BayestarQuery, on one file."""

import importlib
import pickle
import sys

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from dustmaps import map_base
from dustmaps.bayestar import BayestarQuery
from maps.synthetic import disc, write_map

from bayestar_wf import DustMap
from bayestar_wf.adapters.dustmaps import DustmapsQuery
from bayestar_wf.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:All-NaN slice")

OPTIONS = [{"mode": mode} for mode in ("random_sample", "samples", "median", "mean", "best")]
OPTIONS += [{}, *({"mode": "percentile", "pct": pct} for pct in (30, [16, 84], (50,)))]


def sky(l, b, d=None):
    return SkyCoord(l * u.deg, b * u.deg, distance=None if d is None else d * u.kpc, frame="galactic")


def seeded(call, *args, **options):
    np.random.seed(0)  # noqa: NPY002
    return call(*args, **options)


def assert_same(ours, theirs):
    assert type(ours) is type(theirs) and ours.shape == theirs.shape
    np.testing.assert_allclose(ours, theirs, rtol=1e-5)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("has_distance", [True, False], ids=["places", "directions"])
def test_every_mode_and_shape_is_answered_as_dustmaps_does(path, places, monkeypatch, options, has_distance):
    monkeypatch.setattr("bayestar_wf.adapters.reading.MOST_VALUES", 500 if has_distance else 5000)
    ours, theirs = DustmapsQuery(path), BayestarQuery(str(path))
    coords = sky(*places[: 2 + has_distance])
    is_outside = np.isnan(theirs(sky(*places)))
    assert 40 < is_outside.sum() < 120
    flat = coords if has_distance else coords[:24]  # dustmaps is slow to take the percentiles of profiles
    for some in (flat, coords[:12].reshape(2, 3, 2).icrs, coords[is_outside.argmin()], coords[is_outside.argmax()]):
        values, flags = seeded(ours, some, return_flags=True, **options)
        expected, expected_flags = seeded(theirs, some, return_flags=True, **options)
        assert values.dtype == np.float32
        assert_same(values.astype(expected.dtype), expected)
        assert type(flags) is type(expected_flags) and flags.dtype == expected_flags.dtype
        for name in flags.dtype.names:
            np.testing.assert_array_equal(flags[name], expected_flags[name], strict=True)
        assert ours.get_query_size(some, **options) == theirs.get_query_size(some, **options) == values.size


def test_the_rest_of_the_interface(path, places):
    ours, theirs = DustmapsQuery(DustMap(path)), BayestarQuery(str(path))
    assert isinstance(ours, map_base.DustMap)
    assert_same(ours.query_gal(*places, mode="mean"), theirs.query_gal(*places, mode="mean"))
    icrs = sky(*places).icrs
    assert_same(ours.query_equ(icrs.ra, icrs.dec, mode="best"), theirs.query_equ(icrs.ra, icrs.dec, mode="best"))
    for name in ("distances", "distmods"):
        assert getattr(ours, name).unit == getattr(theirs, name).unit
        assert u.allclose(getattr(ours, name), getattr(theirs, name))
    with pytest.raises(TypeError):
        ours(places)


def test_beyond_the_bins_too_the_answers_are_those_of_dustmaps(path):
    coords = sky(204.7, -19.2, np.array([0.001, 0.03, 70, 1000]))
    theirs = BayestarQuery(str(path))(coords, mode="samples")
    np.testing.assert_allclose(DustmapsQuery(path)(coords, mode="samples"), theirs, rtol=1e-3)


def test_between_the_edges_and_in_other_units_the_answers_are_ours(path, places):
    coords = sky(*places[:2], places[2] * 1.03)
    expected = DustMap(path).query(coords, "A_V")["p50"]
    np.testing.assert_allclose(DustmapsQuery(path, "A_V")(coords, mode="median"), expected, rtol=1e-5)


@pytest.mark.parametrize("d", [1.0, None])
def test_places_in_one_sightline_share_a_sample(path, places, monkeypatch, d):
    monkeypatch.setattr("bayestar_wf.adapters.reading.MOST_VALUES", 50_000 if d is None else 500)
    ours = DustmapsQuery(path)
    coords = sky(*places[:2], d)
    samples = ours(coords, mode="samples").reshape(240, 5, -1)
    drawn = seeded(ours, coords, mode="random_sample_per_pix").reshape(240, 1, -1)
    place, sample = np.nonzero((samples == drawn).all(axis=-1))
    sightline = samples[place, 0, -1]
    assert len(place) == np.isfinite(samples[:, 0, 0]).sum() and set(sample) == set(range(5))
    assert len(set(zip(sightline, sample, strict=True))) == len(set(sightline)) < len(place)


@pytest.mark.parametrize("mode", ["random_sample", "random_sample_per_pix", "median", "best"])
def test_no_places(path, mode):
    values, flags = DustmapsQuery(path)(sky(*np.empty((3, 0))), mode=mode, return_flags=True)
    assert values.shape == flags.shape == (0,)


def test_several_maps_and_a_pickle_that_holds_none_of_them(path, tmp_path):
    other = write_map(tmp_path / "other.h5", disc(30, 2, 0.4))
    pickled = pickle.dumps(DustmapsQuery([path, other], "E(B-V)"))
    assert len(pickled) < 5000
    coords = sky(np.array([204.7, 30]), np.array([-19.2, 2]), 1.0)
    expected = np.nansum([BayestarQuery(str(file))(coords, mode="best") for file in (path, other)], axis=0)
    np.testing.assert_allclose(pickle.loads(pickled)(coords, mode="best"), 0.884 * expected, rtol=1e-5)


def test_the_flags_are_those_of_the_map_that_answers(path, places, tmp_path):
    deep = write_map(tmp_path / "deep.h5", disc(204.7, -19.2, 2), info={"DM_reliable_max": 18})
    coords = sky(*places[:2], 10.0)
    assert not DustmapsQuery(path)(coords, return_flags=True)[1]["reliable_dist"].any()
    flags = DustmapsQuery([path, deep])(coords, return_flags=True)[1]
    assert flags["reliable_dist"].all() and flags["converged"].all()


@pytest.mark.parametrize("pct", [None, -1, [50, 101], "half", np.nan])
def test_bad_percentiles(path, pct):
    with pytest.raises(ValueError, match="from 0 to 100"):
        DustmapsQuery(path).query_gal(204.7, -19.2, mode="percentile", pct=pct)


def test_a_bad_mode_or_unit(path):
    with pytest.raises(ValueError, match="choose one of random_sample"):
        DustmapsQuery(path).query_gal(204.7, -19.2, mode="worst")
    with pytest.raises(InputError, match="furlong"):
        DustmapsQuery(path, "furlong")


@pytest.mark.parametrize("package", ["dustmaps", "mwdust"])
def test_a_missing_package_is_named(monkeypatch, package):
    monkeypatch.delitem(sys.modules, f"bayestar_wf.adapters.{package}", raising=False)
    for name in [package, *(name for name in sys.modules if name.startswith(f"{package}."))]:
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(ImportError, match=f"pip install {package}"):
        importlib.import_module(f"bayestar_wf.adapters.{package}")
