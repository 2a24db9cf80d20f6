import csv
import io
from unittest import mock

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import QTable, Table
from interface.places import B, L, at, coarsened, ramp, scattered, with_traits
from maps.synthetic import lumpy_disk

from bayestar_wf import InputError
from bayestar_wf.cli import main
from bayestar_wf.maps.blocks import Blocks
from bayestar_wf.maps.gaia_law import gaia_extinction, intrinsic_color

PLACE = {"l": [L], "b": [B], "distance": [1000.0]}


def test_a_band_loses_what_a_query_gives_and_its_errors_add(made):
    dust = with_traits(made(None, ramp, n_samples=21), 3.8)
    stars = pd.DataFrame(PLACE | {"ps1_g": 18.0, "ps1_g_err": 0.1, "tmass_j": 14.0, "Vmag": 17.0, "e_Vmag": 0.2})
    (star,) = dust.deredden(stars, {"Vmag": "bessell-V"}).itertuples()
    for name, unit, error in (("ps1_g", "ps1_g", 0.1), ("tmass_j", "tmass_j", 0), ("Vmag", "bessell-V", 0.2)):
        (extinction,) = dust.query(stars, unit)
        assert getattr(star, f"{name}_0") == pytest.approx(getattr(star, name) - extinction["p50"], abs=1e-5)
        assert getattr(star, f"{name}_0_err") == pytest.approx(np.hypot(error, extinction["error"]), abs=1e-5)
    assert (star.reddening, star.status) == (dust.query(stars)["p50"][0], "ok")


@pytest.mark.parametrize("change", [lambda dust: dust, coarsened])
@pytest.mark.parametrize(("s", "sigma"), [(1000, 100), (1000, 300), (2800, 400), (40, 10)])
def test_the_distance_s_error_is_that_of_a_plain_monte_carlo(made, change, s, sigma):
    dust = change(made(None, ramp, n_samples=21))
    draws = dust.samples(at(L, B, np.random.default_rng(0).normal(s, sigma, 5000).clip(0))).value
    (star,) = dust.deredden(Table(PLACE | {"distance": [s], "distance_err": [sigma], "ps1_g": [18]}))
    assert star["reddening_err"] == pytest.approx(np.sqrt(np.mean((draws - star["reddening"]) ** 2)), rel=0.08)


@pytest.mark.parametrize(
    "dust_of", [lambda made: made(n_samples=50), lambda made: made(None, lumpy_disk, n_samples=50)]
)
def test_simulated_stars_get_their_true_colours_with_errors_that_hold(made, dust_of):
    n = 3000
    dust = with_traits(dust_of(made), 3.0, pixel_scatter=0.1)
    random = np.random.default_rng(0)
    places = scattered(n, spread=0.1, mu=(6, 12))
    e = dust.samples(places).value[np.arange(n), random.integers(50, size=n)] * random.normal(1, 0.1, n)
    colour = random.uniform(0, 2.4, n)
    true = {"ps1_g": 16 + colour, "ps1_r": 16.0, "gaia_g": 15.0, "gaia_bp": 15 + colour / 2, "gaia_rp": 15 - colour / 2}
    s = places.distance.pc
    stars = pd.DataFrame({"l": places.l.deg, "b": places.b.deg, "distance": random.normal(s, 0.08 * s)})
    stars["distance_err"] = 0.08 * s
    for band, magnitudes in true.items():
        factor = dust.query(places[0], band).meta["factor"]
        extinction = factor * e
        if band.startswith("gaia"):
            extinction = factor * gaia_extinction(band, 3.14 * e, colour) / gaia_extinction(band, 3.14)
        stars[band] = random.normal(magnitudes + extinction, 0.02)
        stars[f"{band}_err"] = 0.02

    found = dust.deredden(stars)
    assert np.median(found.ps1_g_0 - found.ps1_r_0 - colour) == pytest.approx(0, abs=0.004)
    for band, magnitudes in (true | {"gaia_bp_rp": colour}).items():
        z = (found[f"{band}_0"] - magnitudes) / found[f"{band}_0_err"]
        assert abs(z.median()) < 0.08 and 0.62 < (z.abs() < 1).mean() < 0.8 and 0.85 < z.std() < 1.25, band


def test_each_star_s_own_colour_sets_its_extinction_in_gaia_s_bands(made, caplog):
    dust = made(None, ramp)
    colours = np.array([0, 0.82, 2.2])
    stars = pd.DataFrame({"l": L, "b": B, "distance": [1500.0] * 3})
    for band, true in (("gaia_g", 15), ("gaia_bp_rp", colours)):
        stars[band] = true + dust.query(stars, band, color=colours)["p50"]
    stars.loc[1, "gaia_bp_rp"] = np.nan
    found = dust.deredden(stars)
    assert np.ptp(stars.gaia_g) > 0.8 and np.allclose(found.gaia_g_0, 15, atol=1e-3)
    np.testing.assert_allclose(found.gaia_bp_rp_0, [0, np.nan, 2.2], atol=1e-3)
    assert "1 of the 3 rows of your table have no BP − RP" in caplog.text


def test_the_intrinsic_colour_is_solved_for_behind_any_dust():
    colour, a_0 = np.meshgrid(np.linspace(-0.06, 2.5, 30), np.linspace(0, 20, 30))
    observed = colour + gaia_extinction("gaia_bp", a_0, colour) - gaia_extinction("gaia_rp", a_0, colour)
    np.testing.assert_allclose(intrinsic_color(observed, a_0), colour, atol=0.005)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        (
            "phot_g_mean_mag phot_g_mean_flux_over_error=5 bp_rp=1 phot_bp_mean_flux_over_error=5 "
            "phot_rp_mean_flux=50 phot_rp_mean_flux_error=10",
            {"gaia_g": 0.217, "gaia_bp_rp": 0.307},
        ),
        ("Gmag RFG=nan FG=50 e_FG=10", {"gaia_g": 0.217}),
        ("Gmag e_Gmag=.3 BP-RP=1 e_BP-RP=.4 GMAG E(BP-RP)=2", {"gaia_g": 0.3, "gaia_bp_rp": 0.4}),
        ("BP-RP=1 E(BP-RP)=2", {"gaia_bp_rp": 0}),
        ("BPmag=16 e_BPmag=.3 RPmag e_RPmag=.4", {"gaia_bp": 0.3, "gaia_rp": 0.4, "gaia_bp_rp": 0.5}),
        (
            "gMeanPSFMag gMeanPSFMagErr=.3 j_m j_msigcom=.4 w1mpro w1sigmpro=.5",
            {"ps1_g": 0.3, "tmass_j": 0.4, "wise_w1": 0.5},
        ),
        ("gmag e_gmag=.3 ymag Kmag", {"ps1_g": 0.3, "ps1_y": 0, "tmass_ks": 0}),
        ("PS1_G PS1_G_ERR=.3 umag gmag Ymag Jmag", {"ps1_g": 0.3}),
    ],
)
def test_the_archives_names_are_known_and_no_other_survey_s_are_taken_for_them(made, columns, expected, caplog):
    pairs = (f"{word}=15".split("=")[:2] for word in columns.split())
    stars = Table(PLACE | {"distance": [100]} | {name: [float(value)] for name, value in pairs})  # before any dust
    found = made().deredden(stars)
    errors = {name.removesuffix("_0_err"): found[name][0] for name in found.colnames if name.endswith("_0_err")}
    assert errors == pytest.approx(expected, abs=1e-3)
    assert ("the survey of `umag`, `gmag`, `Ymag` and `Jmag`" in caplog.text) == ("umag" in columns)


def test_a_column_that_is_named_twice_does_not_displace_the_next(made):
    stars = Table(PLACE | {"distance": [100], "Vmag": [17.0], "Bmag": [18.0]})  # before any dust
    (star,) = made().deredden(stars, {"vmag": "bessell-V", "Vmag": "bessell-V", "Bmag": "bessell-B"})
    assert [star["vmag_0"], star["Vmag_0"], star["Bmag_0"]] == pytest.approx([17, 17, 18], abs=1e-3)


def test_a_table_comes_back_as_its_own_kind_with_all_that_it_had(made, tmp_path):
    dust = made()
    columns = {"l": [L, L, L, 0], "b": [B] * 4, "distance": [1000.0] * 4, "ps1_g": [18, 99.99, np.nan, 18]}
    columns |= {"status": list("abcd"), "gaia_id": [2**62 + 1] * 4}
    added = ["ps1_g_0", "ps1_g_0_err", "reddening", "reddening_err", "status"]
    names = ["l", "b", "distance", "ps1_g", "input_status", "gaia_id", *added]

    frame = pd.DataFrame(columns, index=[7, 7, 1, 0])
    before = frame.copy()
    found = dust.deredden(frame)
    pd.testing.assert_frame_equal(frame, before)
    pd.testing.assert_frame_equal(found[names[:6]], frame.set_axis(names[:6], axis=1))
    assert list(found) == names and found.ps1_g_0_err.isna().tolist() == [False, True, True, True]
    assert list(found.status) == ["ok", "ok", "ok", "outside_map"]

    frame.to_csv(tmp_path / "stars.csv", index=False)
    for given in (Table(columns, meta={"mine": 1}), QTable(columns), tmp_path / "stars.csv", columns):
        table = dust.deredden(given)
        assert type(table) is (QTable if isinstance(given, QTable) else Table) and table.colnames == names
        assert table["ps1_g_0"].mask.tolist() == [False, True, True, True] and table["ps1_g_0"].unit == u.mag
        assert table["ps1_g_0"].value[0] == found.ps1_g_0.iloc[0] and table["gaia_id"][0] == 2**62 + 1
        assert "ps1_g_0" not in getattr(given, "colnames", [])
    assert len(dust.deredden(frame[:0])) == len(dust.deredden(Table(columns)[:0])) == 0


def test_of_a_file_s_tables_that_of_the_stars_comes_back(made, tmp_path):
    tables = [Table({"note": [1]}), Table(PLACE | {"ps1_g": [18.0]})]
    fits.HDUList([fits.PrimaryHDU(), *map(fits.table_to_hdu, tables)]).writeto(tmp_path / "stars.fits")
    assert made().deredden(tmp_path / "stars.fits").colnames[:5] == ["l", "b", "distance", "ps1_g", "ps1_g_0"]


def test_distance_errors_do_not_have_the_map_read_again(made):
    with mock.patch.object(Blocks, "visit", autospec=True, side_effect=Blocks.visit) as visit:
        made().deredden(PLACE | {"distance_err": [100], "ps1_g": [18]})
    assert visit.call_count == 1


@pytest.mark.parametrize("name", ["Distance Err", "DISTANCE_ERROR", "e_distance", "dist_sigma", "distance_lower"])
def test_a_column_of_distance_errors_is_used_or_else_named(made, name, caplog):
    dust = made(None, ramp)
    (star,) = dust.deredden(Table(PLACE | {name: [300], "ps1_g": [15]}))
    is_used = name not in ("dist_sigma", "distance_lower")
    assert (star["reddening_err"] > 0.25) == is_used != (f"taken as exact, though it has `{name}`" in caplog.text)


def test_a_listed_column_keeps_its_archive_s_errors_and_may_hold_absolute_magnitudes(made):
    stars = pd.DataFrame(PLACE | {"distance": 100, "j_m": 14, "j_msigcom": 0.3, "MV (mag)": -7})
    (star,) = made().deredden(stars, {"j_m": "twomass-J", "MV (mag)": "A_0"}).itertuples()
    assert (star.j_m_0_err, star.MV_0) == pytest.approx((0.3, -7)) and not hasattr(star, "tmass_j_0")


def test_bp_and_rp_fill_the_gaps_of_a_colour(made):
    stars = pd.DataFrame({"l": L, "b": B, "distance": 1000, "Gmag": 15, "BPmag": 16, "RPmag": 14, "bp_rp": [2, np.nan]})
    found = made().deredden(stars)
    assert found.gaia_g_0[0] == found.gaia_g_0[1] and found.gaia_bp_rp_0[0] == found.gaia_bp_rp_0[1]


def test_what_is_passed_over_is_told(made, caplog):
    columns = {"distance": [1000] * 2, "distance_err": [-1, 50], "ps1_g": [15, 99.99], "NUVmag": 1, "e_NUVmag": 1}
    found = made().deredden(pd.DataFrame({"raMean": at().icrs.ra.deg, "decMean": at().icrs.dec.deg} | columns))
    assert list(found.status) == ["ok", "ok"] and np.isfinite(found.ps1_g_0_err[0])
    for told in ("survey of `NUVmag`, so", "1 values such as 99.99", "1 of the 2 values of `distance_err` are missing"):
        assert told in caplog.text
    made().deredden(Table(PLACE | {"distance": [1] * u.kpc, "distance_err": [50], "ps1_g": [15]}))
    assert "far exceed their distances" in caplog.text


def test_a_map_s_own_band_is_known(made):
    dust = made(attributes={"bands": ["ps1_g", "ps1_r", "vista_z"], "extinction": [3.518, 2.617, 1.5]})
    (star,) = dust.deredden(Table(PLACE | {"vista_z": [15]}))
    assert star["vista_z_0"] == pytest.approx(15 - 1.5 * star["reddening"])


@pytest.mark.parametrize(
    ("columns", "bands", "message"),
    [
        ({"Vmag": [15]}, None, "No column of your table is a known band, .* `bands="),
        ({"Vmag": [15]}, {"V": "bessell-V"}, "has no column `V`"),
        ({"Vmag": [15]}, {"Vmag": "V"}, "cannot be given in the unit 'V'"),
        ({"Vmag": [15]}, ["Vmag"], "give each column's band"),
        ({"ps1_g": [15] * u.Jy}, None, "`ps1_g` is in 'Jy'"),
        ({"ps1_g": ["bright"]}, None, "`ps1_g` has 'bright' in data row 1"),
    ],
)
def test_a_wrong_table_gets_one_sentence(made, columns, bands, message):
    with pytest.raises(InputError, match=message):
        made().deredden(Table(PLACE | columns), bands)


@pytest.fixture
def command(made, tmp_path, capsys):
    def run(name, text, *options, dust):
        (tmp_path / "stars.csv").write_text(text)
        assert main([name, str(dust.paths[0]), str(tmp_path / "stars.csv"), *options]) == 0
        printed = capsys.readouterr()
        return list(csv.DictReader(io.StringIO(printed.out))), printed.err

    return run


TYPED = (
    f'name,l,b,distance (kpc),distance_err,ps1_g,V,status\n007,{L},{B},1.00,0.1,18.50,17,"a, b"\nNA,{L},{B},,,18,,\n'
)


def test_the_deredden_command_keeps_the_table_as_typed(made, command, tmp_path):
    dust = made()
    (first, second), warnings = command("deredden", TYPED, "--band", "V=bessell-V", dust=dust)
    assert list(first.values())[:8] == ["007", str(L), str(B), "1.00", "0.1", "18.50", "17", "a, b"]
    assert list(first)[3:8] == ["distance (kpc)", "distance_err", "ps1_g", "V", "input_status"]
    stars = Table(PLACE | {"distance_err": [100], "ps1_g": [18.5], "V": [17]})
    expected = dust.deredden(stars, {"V": "bessell-V"})[0]
    for name in ("ps1_g_0", "ps1_g_0_err", "V_0", "V_0_err", "reddening"):
        assert float(first[name]) == pytest.approx(expected[name], abs=1e-5)
    assert (second["name"], second["ps1_g_0"], second["status"]) == ("NA", "", "outside_map")
    no_errors, no_place = warnings.splitlines()
    assert no_errors.startswith("Warning: No errors were found for `ps1_g` and `V` in ")
    assert no_place.startswith("Warning: 1 of the 2 rows of")


def test_the_profile_command_repeats_each_row_for_each_distance(made, command, capsys, monkeypatch):
    monkeypatch.setattr("bayestar_wf.cli.profile.DIRECTIONS_AT_ONCE", 1)
    dust = made()
    rows, _ = command("profile", TYPED.replace(f"NA,{L}", "NA,0"), "--unit", "A_V", dust=dust)
    expected = dust.profile(at(), "A_V")
    assert [row["name"] for row in rows] == ["007"] * 120 + ["NA"] * 120
    assert rows[0]["input_distance (kpc)"] == "1.00" and rows[-1]["status"] == "outside_map"
    assert main(["profile", str(dust.paths[0]), "--unit", "A_V", str(L), str(B)]) == 0
    alone = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    for name in ("distance", "p16", "p50", "density"):
        for printed in (rows[:120], alone):
            assert [float(row[name]) for row in printed] == pytest.approx(list(expected[name]), abs=1e-5)
    assert command("profile", "l,b\n", dust=dust)[0] == []


def test_the_query_command_takes_a_distance_error_and_another_map(made, command):
    small = made([(512, 0)])
    dust = made()
    options = ("--distance-error", "distance_err", "--fallback", str(dust.paths[0]))
    (first, _), _ = command("query", TYPED, *options, dust=small)
    expected = dust.query(at(L, B, 1000), distance_error=100 * u.pc)["p16"][0]
    assert (float(first["p16"]), first["map"]) == (pytest.approx(expected, abs=1e-5), "1")
    for error in ("100", "0.1kpc"):
        assert command("query", TYPED, "--distance-error", error, dust=dust)[0][0]["p16"] == first["p16"]
