"""Wavelengths and filters as units."""

import astropy.units as u
import numpy as np
import pytest
from dust_extinction.parameter_averages import G23
from interface.places import B, L, at, with_traits
from speclite import filters

from bayestar_wf import InputError
from bayestar_wf.maps.curve import extinction_at
from bayestar_wf.model.bands import EXTINCTION, extinction_vector

HERE = at(L, B, 2000)
SAME_FILTERS = {f"panstarrs-{band}": f"ps1_{band}" for band in "grizy"}
SAME_FILTERS |= {f"twomass-{band}": f"tmass_{band.lower()}" for band in ("J", "H", "Ks")}
SAME_FILTERS |= {"wise2010-W1": "wise_w1", "wise2010-W2": "wise_w2"}


def factor(dust, unit):
    return dust.query(HERE, unit)["p50"][0] / dust.query(HERE)["p50"][0]


@pytest.mark.parametrize("r_v", [2.8, 3.3, 4.2])
@pytest.mark.parametrize("is_fitted", [True, False])
def test_the_curve_gives_the_map_s_own_bands_at_its_own_r_v(made, r_v, is_fitted):
    vector = {"bands": list(EXTINCTION), "extinction": extinction_vector(list(EXTINCTION), {}, r_v)}
    dust = with_traits(made(), r_v) if is_fitted else made(attributes=vector)
    for name, band in SAME_FILTERS.items():
        assert factor(dust, name) == pytest.approx(factor(dust, band), rel=0.02)
    assert factor(dust, 5500 * u.AA) == pytest.approx(factor(dust, "A_0"), rel=0.01)


def test_it_is_continuous_and_goes_on_as_gordon_s_does():
    wavelengths = np.geomspace(912, 320_000, 3000)
    assert np.abs(np.diff(np.log(extinction_at(wavelengths, 3.3)))).max() < 0.02
    beyond = np.array([1500, 2175, 3500, 4400])
    ours = extinction_at(beyond, 3.3) / extinction_at(np.array([5500.0]), 3.3)
    np.testing.assert_allclose(ours, G23(Rv=3.1)(beyond * u.AA), rtol=0.02)


def test_a_filter_agrees_with_speclite_s_own_magnitudes(made):
    response = filters.load_filter("sdss2010-g")
    wavelengths = np.arange(3000.0, 8000)
    star = wavelengths**-5 / np.expm1(1.4388e8 / (wavelengths * 4500))
    dimmed = star * 10 ** (-0.4 * 0.72 * extinction_at(wavelengths, 3.3))
    expected = (response.get_ab_magnitude(dimmed, wavelengths) - response.get_ab_magnitude(star, wavelengths)) / 0.72
    assert factor(made(), response) == pytest.approx(expected, rel=1e-3)


def test_every_spelling_is_the_same_unit(made, tmp_path):
    dust = made()
    spellings = [5500 * u.AA, 0.55 * u.um, [550] * u.nm, "5500 AA", "5500A", "5500 Å", "550nm", "5.5e-1 um"]
    answers = [dust.query(HERE, unit) for unit in [*spellings, (550 * u.nm).to(u.THz, u.spectral())]]
    assert len({answer["p50"][0] for answer in answers}) == 1
    assert [answer["unit"][0] for answer in answers] == [*["5500 AA"] * 3, *spellings[3:], "5500 AA"]
    assert "Schlafly" in answers[0].meta["source"]

    narrow = filters.FilterResponse([5490, 5500, 5510] * u.AA, [0, 1, 0], {"group_name": "my", "band_name": "V"})
    for unit in (narrow, narrow.save(str(tmp_path))):
        assert factor(dust, unit) == pytest.approx(factor(dust, "550nm"), rel=1e-4)
        assert dust.query(HERE, unit)["unit"][0] == "my-V"
    assert len(dust.clouds(HERE, 0.3 * u.deg, narrow)) == 2


@pytest.mark.parametrize("unit", ["gaiadr3-G", filters.load_filter("gaiadr3-G")])
def test_gaia_s_filters_take_the_star_s_colour_into_account(made, unit):
    dust = made()
    hot, cool = dust.query(at(L, B, [2000, 2000]), unit, color=[0, 2])["p50"]
    assert hot == dust.query(HERE, "gaia_g", color=0)["p50"][0] > 1.2 * cool


@pytest.mark.parametrize(
    ("unit", "message"),
    [
        ("sdss-g", "no filter sdss-g; use one of the groups sdss2010"),
        ("B-V", "cannot be given in the unit 'B-V'; use one of E, "),
        ("sdss2010-y", "no filter sdss2010-y; use one of sdss2010-u, sdss2010-g"),
        ("absent.ecsv", "absent.ecsv is not a filter"),
        ("5500", "cannot be given in the unit '5500'; .* a wavelength such as"),
        ("5 kg", "cannot be given in the unit '5 kg'"),
        (5500, r"cannot be 5500; .* 5500 \* u.AA"),
        (None, "cannot be None"),
        (5 * u.kg, "give a wavelength"),
        ([1, 2] * u.um, "one wavelength"),
        (0.55 * u.AA, "at 0.55 AA is not known; choose a wavelength from 912 Å to 32 µm"),
        (np.nan * u.AA, "is not known"),
    ],
)
def test_a_wrong_unit_gets_one_sentence(made, unit, message):
    with pytest.raises(InputError, match=message):
        made().query(HERE, unit)
