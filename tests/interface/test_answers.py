"""Samples, profiles and queries, for any kind of places."""

import astropy.units as u
import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from astropy.coordinates import Galactic, SkyCoord
from astropy.table import MaskedColumn, QTable, Table
from astropy.utils.masked import Masked
from interface.places import B, L, at, coarsened, levels, ramp, scattered, with_traits
from maps.synthetic import SKIES, lumpy_disk, write_map

from bayestar_wf import DustMap, InputError


@pytest.mark.parametrize("unit", ["E", "A_V", "gaia_g", "gaia_bp_rp", "sdss2010-u", 656 * u.nm])
@pytest.mark.parametrize("change", [lambda dust: dust, coarsened, lambda dust: with_traits(dust, 3.8)])
def test_samples_profiles_and_queries_agree(made, unit, change):
    dust = change(made(n_samples=101))
    places = scattered(60, spread=0.35)
    colors = np.linspace(0, 2, 60)
    answer = dust.query(places, unit, color=colors)
    samples = dust.samples(places, unit, color=colors)
    assert samples.unit == u.mag and 0 < np.isnan(answer["p50"]).sum() < 40
    np.testing.assert_allclose(np.percentile(samples.value, [16, 50, 84], axis=1), levels(answer), rtol=2e-6)

    profiles = dust.profile(places, unit, color=colors)
    assert np.array_equal(profiles["distance"].quantity, dust.distances)
    for i in (0, 17):
        along = dust.query(at(places[i].l.deg, places[i].b.deg, dust.distances.value), unit, color=colors[i])
        alone = dust.profile(places[i], unit, color=colors[i])
        for name in along.colnames:
            np.testing.assert_array_equal(alone[name], along[name])
            np.testing.assert_array_equal(profiles[name][:, i], along[name])
            assert alone[name].unit == profiles[name].unit == along[name].unit


def test_the_samples_and_the_best_fit_are_those_in_the_file(made):
    dust = made([(512, 2861680)], lumpy_disk)
    places = at(204.61, -19.39, dust.distances.value)
    with h5py.File(dust.paths[0]) as file:
        np.testing.assert_array_equal(dust.samples(places).value.T, file["samples"][0])
        np.testing.assert_array_equal(dust.best_fit(places).value, file["best_fit"][0])
    assert len(dust.profile(places[0])) == 120
    inside, outside = dust.sightlines(at([204.61, 0], -19.39))
    assert tuple(inside) == (512, 2861680, True, 6, 13) and tuple(outside)[:3] == (0, -1, False)


@pytest.mark.parametrize("shape", [(), (1,), (0,), (2, 3), (2, 0, 4)])
def test_answers_have_the_shape_of_the_places(made, shape):
    dust = made()
    places = at(np.full(shape, L), B, 500)
    assert dust.samples(places).shape == (*shape, 5)
    assert dust.best_fit(places).shape == shape
    assert dust.profile(places)["p50"].shape == (120, *shape)
    assert len(dust.query(places, distance_error=10 * u.pc)) == len(dust.distance_to(places, 0.3)) == places.size


def test_a_masked_place_has_no_samples(made):
    s = Masked([500, 500] * u.pc, [False, True])
    samples = made().samples(SkyCoord(L * u.deg, B * u.deg, distance=s, frame="galactic"))
    assert np.isnan(samples).all(axis=1).tolist() == [False, True]


@pytest.mark.parametrize("frame", ["icrs", "fk4", "galactic"])
def test_a_direction_outlives_an_unusable_distance_in_any_frame(made, frame):
    dust = made()
    direction = at().transform_to(frame).spherical
    s = Masked([np.nan, 0, np.inf, 500, 500] * u.pc, [False] * 4 + [True])
    places = SkyCoord(direction.lon, direction.lat, distance=s, frame=frame)
    for given in (
        places,
        Table({"where": places, "L": [1.0] * 5, "B": [12.0] * 5}),
        Table({"c": places, "b": [9] * 5}),
    ):
        assert list(dust.query(given)["status"]) == ["outside_map", "too_near", "too_far", "ok", "outside_map"]
        assert set(dust.distance_to(given, 0.1)["p50"]) == set(dust.distance_to(at(), 0.1)["p50"])


def test_one_row_is_a_table_and_a_run_s_directory_is_its_map(tmp_path):
    write_map(tmp_path / "results/maps/map.h5", SKIES["field"]())
    dust = DustMap(tmp_path)
    row = {"name": "a", "l": L, "b": B, "distance": 800}
    for given in (row, pd.DataFrame([row]).iloc[0], Table([row])[0]):
        assert list(dust.query(given)["p50"]) == list(dust.query(at(L, B, 800))["p50"])


def tables(places):
    """The same places in every kind of table, with the last one's distance missing."""
    l, b, s = places.l.deg, places.b.deg, places.distance.pc
    gap = np.arange(len(s)) == len(s) - 1
    plain = {"l": l, "b": b, "distance": np.where(gap, np.nan, s)}
    icrs = places.icrs
    return {
        "frame": pd.DataFrame(plain, index=np.arange(len(s))[::-1]),
        "nullable frame": pd.DataFrame(plain).convert_dtypes(),
        "frame of text": pd.DataFrame(plain).astype(str),
        "frame of objects": pd.DataFrame(plain | {"distance": [*s[:-2], str(s[-2]), None]}),
        "frame with units": pd.DataFrame(
            {"RA": icrs.ra.deg, "Dec": icrs.dec.deg, "distance (kpc)": plain["distance"] / 1e3}
        ),
        "indexed frame": pd.DataFrame(plain).set_index(["l", "b"]),
        "masked table": Table(plain | {"distance": MaskedColumn(s / 1e3, mask=gap, unit="kpc")}),
        "quantities": QTable(
            {"ra": icrs.ra.to(u.hourangle), "dec": icrs.dec.to(u.rad), "distance": Masked(s * u.pc, gap)}
        ),
        "coordinates": Table({"where": at(l, b), "distance": plain["distance"], "spectrum": np.ones((len(s), 3))}),
        "big-endian records": Table(plain).as_array().astype([(name, ">f8") for name in plain]),
        "arrow": pa.table(plain | {"distance": pa.array(s, mask=gap)}),
        "dict": plain,
    }


@pytest.mark.parametrize("kind", tables(scattered(2)))
def test_any_table_gives_what_its_coordinates_do(made, kind, caplog):
    dust = made()
    places = scattered(20, mu=(7, 11))
    table = tables(places)[kind]
    answer = dust.query(table, "A_V")
    np.testing.assert_array_equal(levels(answer)[:, :-1], levels(dust.query(places[:-1], "A_V")))
    assert answer["status"][-1] == "outside_map"
    assert "1 of the 20 rows of your table (first, row 20) lack" in caplog.text
    np.testing.assert_array_equal(dust.profile(table)["p50"], dust.profile(places)["p50"])


def test_arguments_may_name_columns_and_errors_take_the_distances_unit(made):
    dust = made(None, ramp)
    table = Table({"l": [L], "b": [B], "distance": [1.0] * u.kpc, "spread": [0.2], "bp_rp_0": [1.5]})
    by_name = dust.query(table, "gaia_g", color="bp_rp_0", distance_error="spread")
    by_value = dust.query(at(L, B, 1000), "gaia_g", color=1.5 * u.mag, distance_error=200 * u.pc)
    np.testing.assert_array_equal(levels(by_name), levels(by_value))
    assert by_name["error"] > 2 * dust.query(table, "gaia_g")["error"]


@pytest.mark.parametrize("dust_of", [lambda made: made(n_samples=40), lambda made: coarsened(made(None, lumpy_disk))])
@pytest.mark.parametrize(("s", "sigma"), [(300, 30), (850, 80), (40, 15), (400, 500), (1500, 1), (60_000, 30_000)])
def test_a_distance_error_agrees_with_a_plain_monte_carlo(made, dust_of, s, sigma):
    dust = dust_of(made)
    draws = np.random.default_rng(0).normal(s, sigma, 20_000)
    plain = dust.samples(at(L, B, draws[draws > 0]), "gaia_g").value
    (answer,) = dust.query(at(L, B, s), "gaia_g", distance_error=sigma * u.pc)
    # Where few values are possible, a percentile may jump, so each is held between the draws' next ones.
    resolution = 0.02 * plain.mean()
    for percent in (16, 50, 84):
        low, high = np.percentile(plain, [percent - 1, percent + 1])
        assert low - resolution <= answer[f"p{percent}"] <= high + resolution
    assert answer["error"] == pytest.approx(np.diff(np.percentile(plain, [16, 84]))[0] / 2, rel=0.15)


def test_an_error_of_zero_or_a_missing_one_changes_nothing(made, caplog):
    dust = made(None, ramp)
    places = at([L, L, L, 0], B, 700)
    errors = Masked([0, 99, 99, 99] * u.pc, [False, True, False, False])
    plain = levels(dust.query(places))
    folded = levels(dust.query(places, distance_error=errors))
    np.testing.assert_array_equal(folded[:, [0, 1, 3]], plain[:, [0, 1, 3]])
    assert folded[2, 2] > plain[2, 2]
    assert "1 of the 4 values of `distance_error` are missing" in caplog.text


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda dust: dust.query(at(L, B, 500), distance_error=0.1), r"not made of numbers in pc; .* 50 \* u.pc"),
        (lambda dust: dust.query(at(L, B, 500), distance_error=1 * u.mag), "not made of numbers in pc"),
        (lambda dust: dust.query(at(L, B, 500), distance_error=-1 * u.pc), "negative or infinite"),
        (lambda dust: dust.query(at(L, B, [1, 2]), distance_error=[1, 2, 3] * u.pc), r"shape \(3,\), and the places"),
        (lambda dust: dust.samples(at()), "have no distance"),
        (lambda dust: dust.query(pd.DataFrame({"l": [L], "b": [B]})), "your table has no column `distance`"),
        (lambda dust: dust.query({"l": [L], "b": [B, B], "distance": [1]}), "make no table"),
        (lambda dust: dust.query({"l": [L], "b": [B], "distance": ["far"]}), "`distance` has 'far' in data row 1"),
        (lambda dust: dust.query(Table({"l": [L], "b": [B], "distance": [1] * u.mas})), "is in 'mas'; give it in pc"),
        (lambda dust: dust.query(Galactic()), "queried with a Galactic"),
        (lambda dust: dust.profile(Table({"one": at([L], B), "two": at([L], B)})), "2 columns of coordinates"),
        (lambda dust: dust.clouds(at(), "0.5deg"), "one centre and an angle"),
        (lambda dust: dust.clouds(at(), [0.5, 1] * u.deg), "one centre and an angle"),
        (lambda dust: dust.profile("absent.csv"), "absent.csv does not exist"),
    ],
)
def test_a_wrong_argument_gets_one_sentence(made, call, message):
    with pytest.raises(InputError, match=message):
        call(made())
