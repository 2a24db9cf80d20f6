"""Several maps as one, and one map in several processes."""

import multiprocessing
import os
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import astropy.units as u
import h5py
import numpy as np
import pytest
from astropy.table import Table
from interface.places import B, L, at, levels, ramp, scattered, with_traits
from maps.synthetic import disc

from bayestar_wf import DustMap, InputError
from bayestar_wf.maps import listings

# In the small map: reliable; too near in it alone; too far in both. Then in the wide map only; and in neither.
PLACES = at([L, L, L, L + 1, 0], B, [1000, 100, 20_000, 1000, 1000])
ANSWERS = [0, 1, 0, 1, -1]


@pytest.fixture
def pair(made):
    small = with_traits(made(None, ramp, n_samples=10), 3.8)
    return small, made(disc(L, B, 2, 128), ramp, slope=0.5, info={"DM_reliable_min": 4})


def picked(parts):
    return [parts[max(index, 0)][place] for place, index in enumerate(ANSWERS)]


def test_the_first_reliable_map_answers_or_else_the_first_that_covers(pair):
    both = DustMap([pair[0], pair[1].paths[0]])
    answer = both.query(PLACES, "A_V", distance_error=[10, 1, 0, 30, 5] * u.pc)
    assert list(answer["map"]) == ANSWERS
    assert list(answer["status"]) == ["ok", "ok", "too_far", "ok", "outside_map"]
    alone = [dust.query(PLACES, "A_V", distance_error=[10, 1, 0, 30, 5] * u.pc) for dust in pair]
    np.testing.assert_array_equal(levels(answer).T, picked([levels(one).T for one in alone]))
    assert answer.meta == alone[0].meta

    samples = [pair[0].samples(PLACES, "A_V").value, np.tile(pair[1].samples(PLACES, "A_V").value, 2)]
    np.testing.assert_array_equal(both.samples(PLACES, "A_V").value, picked(samples))
    stars = Table({"where": PLACES, "gaia_g": [15] * 5, "gaia_bp_rp": [1, 1.5, 2, 2.5, 3]})
    magnitudes = [dust.deredden(stars)["gaia_g_0"].filled() for dust in pair]
    np.testing.assert_array_equal(both.deredden(stars)["gaia_g_0"].filled(), picked(magnitudes))
    assert set(both.profile(at())["map"]) == {0, 1}
    assert list(both.distance_to(PLACES[[0, 1, 3, 4]], [1, 0.05, 1, 1])["map"]) == [0, 1, 1, -1]
    assert list(both.sightlines(PLACES)["nside"]) == [512, 512, 512, 128, 0]
    assert both.provenance["maps"] == [dust.provenance for dust in pair]


def test_clouds_come_from_the_first_map_that_covers_the_centre(made):
    both = DustMap([made(), made(disc(L, B, 2, 128), clouds=[(500, 0.4)])])
    assert [len(both.clouds(at(l), 0.6 * u.deg)) for l in (L, L + 1)] == [2, 1]


def test_a_list_of_one_is_that_map_and_other_lists_are_refused(made):
    dust = made()
    assert DustMap([dust]).query(PLACES).colnames == dust.query(PLACES).colnames
    for given, message in (([], "is empty"), ([dust, 3], "cannot be opened from a int"), (None, "NoneType")):
        with pytest.raises(InputError, match=message):
            DustMap(given)


@pytest.mark.parametrize("method", ["fork", "spawn", "threads"])
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
def test_workers_give_the_same_answers(pair, method):
    both = DustMap(pair)
    batches = [scattered(200, seed, spread=0.7) for seed in range(6)]
    expected = [both.samples(places) for places in batches]
    assert len(pickle.dumps(both)) < 1000
    is_threaded = method == "threads"
    with ThreadPoolExecutor(4) if is_threaded else ProcessPoolExecutor(2, multiprocessing.get_context(method)) as pool:
        np.testing.assert_array_equal(list(pool.map(both.samples, batches)), expected)


def test_a_pickle_of_a_map_that_has_changed_says_so_when_it_is_asked(made):
    dust = made()
    stored = pickle.dumps(dust)
    os.utime(dust.paths[0], (0, 0))
    stale = pickle.loads(stored)
    with pytest.raises(InputError, match="has changed since it was opened"):
        stale.query(PLACES)


def test_a_few_places_read_only_their_own_rows_of_a_large_map(made, monkeypatch):
    pixels = disc(L, B, 3)
    converged = np.arange(len(pixels)) % 2
    small = with_traits(made(pixels, info={"converged": converged}), pixel_scatter=0.1)
    places = scattered(8, spread=2)
    expected = small.query(places), small.distance_to(places, 0.3)

    monkeypatch.setattr(listings, "SLAB_ROWS", 100)
    large = DustMap(small.paths)
    rows_read = []
    plain = h5py.Dataset.__getitem__
    monkeypatch.setattr(h5py.Dataset, "__getitem__", lambda *a: rows_read.append(len(got := plain(*a))) or got)
    for found, table in zip((large.query(places), large.distance_to(places, 0.3)), expected, strict=True):
        np.testing.assert_array_equal(levels(found), levels(table))
        assert list(found["status"]) == list(table["status"])
    assert 0 < sum(rows_read) <= 3 * len(places) and {"not_converged", "outside_map"} < set(expected[0]["status"])
