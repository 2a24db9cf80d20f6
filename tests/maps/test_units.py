"""A_0, and the bands of Gaia and WISE."""

import csv
import io

import astropy.units as u
import h5py
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import MaskedColumn
from maps.synthetic import CENTRES, SKIES, write_map

from bayestar_wf import DustMap
from bayestar_wf.cli import main
from bayestar_wf.config import load
from bayestar_wf.errors import InputError
from bayestar_wf.maps.mapfile import MapFile
from bayestar_wf.maps.starlight import Light
from bayestar_wf.model.bands import EXTINCTION, extinction_vector
from bayestar_wf.model.grid import distance
from bayestar_wf.traits.values import Traits

L, B = 204.61, -19.39  # in the one sightline
GAIA = ["gaia_g", "gaia_bp", "gaia_rp", "gaia_bp_rp"]


def at(s=1000):
    return SkyCoord(L * u.deg, B * u.deg, distance=s * u.pc, frame="galactic")


def vector(bands=tuple(EXTINCTION), r_v=3.3, **own):
    bands = [*bands, *own]
    return {"bands": bands, "extinction": extinction_vector(bands, own, r_v)}


@pytest.fixture
def wall(tmp_path):
    """A map whose samples are all `a_0` / 3.14 at any distance."""

    def write(a_0=1.0, attributes=None):
        samples = np.full((1, 5, 120), a_0 / 3.14, "f4")
        return write_map(tmp_path / "map.h5", SKIES["one_sightline"](), lambda *_: samples, attributes=attributes)

    return write


def medians(path, units, **options):
    return [DustMap(path).query(at(), unit, **options)["p50"][0] for unit in units]


@pytest.mark.parametrize("attributes", [None, vector(), vector(["tmass_j", "tmass_h"]), vector(["ps1_z"], mine=1.0)])
def test_every_map_has_the_standard_values(wall, attributes):
    path = wall(attributes=attributes)
    assert medians(path, ["A_0", "wise_w1", "wise_w2"]) == pytest.approx([1, 0.179 / 3.14, 0.132 / 3.14])
    assert medians(path, GAIA) == pytest.approx([0.846, 1.056, 0.641, 0.415], abs=6e-4)


def test_esa_s_law_for_a_red_star_behind_much_dust(wall):
    terms = np.array([1, 2, 4, 8, 10, 100, 1000, 20, 40, 200])  # 1, X, X², X³, A, A², A³, AX, AX², A²X
    law = """0.995970 -0.159726 0.0122381 9.07266e-4 -0.0377160 1.51347e-3 -2.52365e-5 0.0114523 -9.36915e-4 -2.60297e-4
    1.153632 -0.0814013 -0.0360130 0.0192144 -0.0223975 8.40563e-4 -1.31018e-5 6.60124e-3 -8.82248e-4 -1.11216e-4
    0.663208 -0.0179847 4.93769e-4 -2.67994e-3 -6.51422e-3 3.30180e-5 1.57894e-6 -7.98009e-5 2.55680e-4 1.10477e-5"""
    g, bp, rp = 10 * np.loadtxt(io.StringIO(law)) @ terms
    assert medians(wall(10), GAIA, color=2) == pytest.approx([g, bp, rp, bp - rp], rel=1e-5)


@pytest.mark.parametrize("r_v", [2.0, 3.3, 6.0])
@pytest.mark.parametrize("unit", GAIA)
def test_more_dust_always_dims_more(wall, r_v, unit):
    dust = MapFile(wall(attributes=vector(r_v=r_v)))
    colors = np.linspace(-1, 6, 30)
    e = np.linspace(0, 30, 301)[:, None]
    steps = np.diff(Light(dust, unit, np.zeros(30, int)).dimming(e, colors), axis=0)
    assert steps.min() > 0
    np.testing.assert_allclose(steps[-1], steps[63], rtol=0.02)  # A_0 = 20 is at E = 6.37


def test_the_new_units_follow_r_v_whether_it_was_set_or_fitted(wall):
    names = ["A_0", "wise_w1", *GAIA]
    g, r, i, ks, *given = medians(wall(attributes=vector(r_v=4.2)), ["ps1_g", "ps1_r", "ps1_i", "tmass_ks", *names])
    a_0, w1, *_, excess = given
    assert (a_0 - r) / (g - r) == pytest.approx((3.14 - 2.617) / 0.901, abs=0.05) and a_0 > 1.25
    assert w1 / ks == pytest.approx(0.179 / 0.3026, rel=1e-4)
    assert excess / (g - i) == pytest.approx(0.415 * 3.14 / (3.518 - 1.971), rel=0.05)
    assert medians(wall(attributes=vector(["ps1_i", "ps1_z", "ps1_y"], 4.2)), names) == pytest.approx(given)

    with h5py.File(path := wall(attributes=vector()), "r+") as file:
        file["traits"] = Traits(4.2, 0.05).rows()
    assert medians(path, names) == pytest.approx(given)


def test_a_band_of_the_user_s_keeps_its_meaning(wall):
    path = wall(31.4, vector(gaia_bp=3.0, gaia_rp=2.0, wise_w1=0.2))
    assert medians(path, ["gaia_bp", "gaia_bp_rp", "wise_w1"], color=2) == pytest.approx([30, 10, 2])
    assert medians(wall(31.4, vector(gaia_bp_rp=1.5)), ["gaia_bp_rp"]) == pytest.approx([15])


def test_each_place_has_its_colour(wall, caplog):
    dust = DustMap(wall())
    expected = [dust.query(at(), "gaia_g", color=color)["p50"][0] for color in (0.3, 0.82, -0.06, 2.5)]
    assert not caplog.text and len(set(expected)) == 4
    colors = MaskedColumn([[0.3, 1.9], [-0.3, 4]], mask=[[0, 1], [0, 0]])
    assert list(dust.query(at(np.full((2, 2), 1000)), "gaia_g", color=colors)["p50"]) == expected
    assert "1 of the 4 colours are missing" in caplog.text and "2 of the 4 colours are outside" in caplog.text
    assert dust.query(at(), "gaia_g", color=300 * u.mmag)["p50"][0] == pytest.approx(expected[0])
    for color, cause in [([1, 2], r"shape \(2,\)"), ("red", "not made of numbers"), (5000 * u.K, "not made of")]:
        with pytest.raises(InputError, match=f"map.h5 .*{cause}"):
            dust.query(at(), "gaia_g", color=color)


def test_the_density_is_the_growth_of_the_star_s_extinction(tmp_path):
    samples = np.tile(distance(CENTRES) / 500, (1, 5, 1)).astype("f4")
    dust = DustMap(write_map(tmp_path / "map.h5", SKIES["one_sightline"](), lambda *_: samples))
    near, far = distance(CENTRES[[60, 61]])
    answer = dust.query(at(np.array([near, (near + far) / 2, far, 1e-3])), "gaia_g", color=1.5)
    assert answer["density"][1] == pytest.approx(1000 * (answer["p50"][2] - answer["p50"][0]) / (far - near), rel=1e-4)
    assert answer["p50"][3] < 1e-4


def test_the_commands_take_a_colour_or_refuse_the_unit(wall, tmp_path, capsys):
    path = wall(5)
    blue, red = (medians(path, ["gaia_g"], color=color)[0] for color in (-0.05, 1.5))
    (table := tmp_path / "stars.csv").write_text(f"l,b,distance,BP_RP_0\n{L},{B},900,-0.05\n{L},{B},900,1.5\n")
    for color, expected in [("BP_RP_0", [blue, red]), ("-0.05", [blue, blue])]:
        assert main(["query", str(path), str(table), "--unit", "gaia_g", "--color", color]) == 0
        rows = csv.DictReader(io.StringIO(capsys.readouterr().out))
        assert [float(row["p50"]) for row in rows] == pytest.approx(expected, abs=1e-5)

    assert main(["export", str(path), str(tmp_path / "a.fits"), "--healpix=900", "--unit=gaia_g", "--color=1.5"]) == 0
    data, header = fits.getdata(tmp_path / "a.fits", header=True)
    assert (data["P50"][0], header["COLOR"]) == (pytest.approx(red), 1.5)

    for command, *arguments, cause in [
        ("query", str(table), "--color=tint", "no column `tint`"),
        ("export", str(tmp_path / "b.fits"), "--cube=900", "not proportional"),
        ("clouds", str(L), str(B), "not proportional"),
    ]:
        assert main([command, str(path), *arguments, "--unit=gaia_g"]) == 1
        assert cause in capsys.readouterr().err


def test_a_reference_needs_a_unit_that_is_the_same_for_all_stars():
    assert load({"references": {"map_2d": {"dustmaps": "sfd", "unit": "A_0"}}}).references.map_2d.unit == "A_0"
    with pytest.raises(InputError, match="depends on each star's colour"):
        load({"references": {"map_2d": {"dustmaps": "sfd", "unit": "gaia_g"}}})
