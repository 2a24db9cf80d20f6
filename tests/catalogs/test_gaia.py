"""Gaia as the base survey: its dialects, releases, corrections and cuts."""

import numpy as np
import pandas as pd
import pytest
import yaml
from astropy.coordinates import SkyCoord
from catalogs import sky
from catalogs.building import build
from launching import ROOT
from zero_point import zpt

from bayestar_wf.catalogs.sectors import SUMMARY
from bayestar_wf.config import load, reading
from bayestar_wf.errors import InputError
from bayestar_wf.io.files import read_json
from bayestar_wf.stages.split_surveys import split_surveys

GAIA = sky.with_magnitudes(sky.surveys(4)["gaia"])
AT_VIZIER = {"source_id": "Source", "ra": "RA_ICRS", "dec": "DE_ICRS", "ref_epoch": "Epoch", "ruwe": "RUWE"}
AT_VIZIER |= {"parallax": "Plx", "parallax_error": "e_Plx", "phot_bp_rp_excess_factor": "E(BP/RP)", "bp_rp": "BP-RP"}
AT_VIZIER |= {"nu_eff_used_in_astrometry": "nueff", "pseudocolour": "pscol", "astrometric_params_solved": "Solved"}
AT_VIZIER |= {"visibility_periods_used": "Nper", "astrometric_chi2_al": "chi2AL", "astrometric_n_good_obs_al": "NgAL"}
for band in ("g", "bp", "rp"):
    AT_VIZIER[f"phot_{band}_mean_mag"] = f"{band.upper()}mag"
    AT_VIZIER[f"phot_{band}_mean_flux_over_error"] = f"RF{band.upper()}"
BARE = GAIA[["source_id", "ra", "dec", "parallax", "parallax_error", "phot_g_mean_mag", "bp_rp"]]
NO_EXCESS = {"max_flux_excess": None}


def without(pattern):
    return GAIA.drop(columns=GAIA.filter(regex=pattern))


def test_a_download_is_enough(tmp_path):
    built = build(tmp_path, gaia=GAIA)
    bands = ["gaia_g", "gaia_bp", "gaia_rp"]
    assert built.account["photometry"] == {"bands": bands, "gaia_passbands": 3, "base_survey": "gaia"}
    assert built.account["warnings"] == built.account["skipped"] == built.account["advice"] == []
    stars = built.stars
    assert list(stars.id) == list(stars.gaia_id) == list(GAIA.source_id)
    np.testing.assert_allclose(stars[bands], [[16, 16.5, 15.5]] * 4)
    np.testing.assert_allclose(stars[[f"{band}_err" for band in bands]], [[0.0010857, 0.010857, 0.0054287]] * 4, 1e-4)
    np.testing.assert_allclose(stars.parallax_err, 0.104628, 1e-5)


def test_right_ascensions_below_24_are_doubted_only_with_a_reason(tmp_path):
    stars = sky.with_magnitudes(sky.surveys(50, ra=7.0, dec=61.0)["gaia"]).drop(columns="source_id")
    assert "hours" not in build(tmp_path, gaia=stars).warnings
    renamed = stars.rename(columns={"ra": "alpha"})
    assert "could be hours" in build(tmp_path, gaia=renamed, columns={"gaia": {"ra": "alpha"}}).warnings
    with pytest.raises(InputError, match="look like hours"):
        build(tmp_path, gaia=stars.assign(ra=stars.ra / 15))


def test_other_dialects_give_the_same_stars(tmp_path):
    expected = build(tmp_path, gaia=GAIA)
    vizier = GAIA.rename(columns=AT_VIZIER).assign(gmag=20.0, e_gmag=0.1, GMAG=3.0, **{"E(BP-RP)": 0.3})
    assert build(tmp_path, gaia=vizier).content == expected.content
    fluxes = without("over_error")
    stated = vizier.drop(columns=["RFG", "RFBP", "RFRP"])
    for band in ("g", "bp", "rp"):
        fluxes[f"phot_{band}_mean_flux"] = 2.0 * GAIA[f"phot_{band}_mean_flux_over_error"]
        fluxes[f"phot_{band}_mean_flux_error"] = 2.0
        stated[f"e_{band.upper()}mag"] = 1.085736 / GAIA[f"phot_{band}_mean_flux_over_error"]
    for table in (fluxes, stated):
        pd.testing.assert_frame_equal(build(tmp_path, gaia=table).stars, expected.stars)


def test_a_colour_stays_a_colour(tmp_path):
    built = build(tmp_path, gaia=without("[br]p_mean_mag").assign(bp_rp=[0, 1, -0.2, np.nan]), cuts=NO_EXCESS)
    assert built.account["photometry"]["bands"] == ["gaia_g", "gaia_bp_rp"]
    np.testing.assert_allclose(built.stars.gaia_bp_rp, [0, 1, -0.2], 1e-6)
    np.testing.assert_allclose(built.stars.gaia_bp_rp_err, 0.012139, 1e-4)
    asked = build(tmp_path, gaia=GAIA.drop(columns="bp_rp"), bands=["gaia_g", "gaia_bp_rp"]).stars
    np.testing.assert_allclose(asked[["gaia_bp_rp", "gaia_bp_rp_err"]], [[1, 0.012139]] * 4, 1e-4)


@pytest.mark.parametrize("reddening", ["E(BP-RP)", "E_BP-RP_", "E_BP_RP_"])
def test_a_reddening_is_neither_an_error_nor_an_excess_factor(tmp_path, reddening):
    built = build(tmp_path, gaia=BARE.rename(columns=AT_VIZIER).assign(**{reddening: 0.15}))
    np.testing.assert_allclose(built.stars.gaia_bp_rp_err, [0.00655] * 4, 1e-2)
    skipped = " ".join(built.account["skipped"])
    assert "no errors for `BP-RP`" in skipped and "excess of BP and RP was skipped" in skipped
    assert sum("skipped" in warning for warning in built.account["warnings"]) == 1


def test_each_star_has_its_own_zero_point(tmp_path):
    gaia = GAIA.assign(nu_eff_used_in_astrometry=[1.5, np.nan, 2.5, 1.3], pseudocolour=[np.nan, 1.4, np.nan, np.nan])
    gaia["astrometric_params_solved"] = [31, 95, 31, 31]
    latitude = SkyCoord(gaia.ra, gaia.dec, unit="deg").barycentricmeanecliptic.lat.deg
    zpt.load_tables()
    arguments = gaia.phot_g_mean_mag, gaia.nu_eff_used_in_astrometry, gaia.pseudocolour, latitude, [31, 95, 31, 31]
    expected = zpt.get_zpt(*map(np.array, arguments), _warnings=False)
    expected[2] = -0.017
    for table in (gaia, gaia.drop(columns="astrometric_params_solved")):
        np.testing.assert_allclose(gaia.parallax - build(tmp_path, gaia=table).stars.parallax, expected, atol=2e-6)


@pytest.mark.parametrize(
    ("columns", "settings", "passbands", "zero_point", "factor"),
    [
        ({"designation": "Gaia DR2 1"}, {}, 2, -0.029, 1),
        ({"designation": "Gaia EDR3 1"}, {"gaia_passbands": 2}, 3, -0.017, 1.04628),
        ({"ref_epoch": 2015.5}, {}, 2, -0.029, 1),
        ({"teff_val": 5000.0}, {}, 2, -0.029, 1),
        ({"tentative_parallax_bias": -0.004}, {}, 3, -0.004, 1),
        ({"ref_epoch": 2017.5}, {}, 3, 0, 1),
        ({}, {"gaia_passbands": 2}, 2, -0.029, 1),
        ({"ref_epoch": 2016}, {"parallax_zero_point": 0}, 3, 0, 1.04628),
        ({"ref_epoch": 2016}, {"parallax_zero_point": 0.1, "cuts": {"inflate_parallax_errors": False}}, 3, 0.1, 1),
        ({"ref_epoch": 2016, "phot_g_mean_mag": 19.5}, {}, 3, -0.017, 1),
        ({"ref_epoch": 2016, "phot_g_mean_mag": 12.65}, {}, 3, -0.017, 1.30239),
        (
            {"ref_epoch": 2016, "plx_corr": BARE.parallax},
            {"columns": {"gaia": {"parallax": "plx_corr"}}},
            3,
            0,
            1.04628,
        ),
    ],
)
def test_the_release_decides(tmp_path, columns, settings, passbands, zero_point, factor):
    built = build(tmp_path, gaia=BARE.assign(**columns), **settings)
    assert built.account["photometry"]["gaia_passbands"] == passbands
    assert ("does not tell its release" in built.warnings) == (not columns)
    np.testing.assert_allclose(BARE.parallax - built.stars.parallax, zero_point, atol=1e-12)
    np.testing.assert_allclose(built.stars.parallax_err, 0.1 * factor, 1e-5)


def test_dr2_does_not_mix_with_later_releases(tmp_path):
    mixed = BARE.assign(ref_epoch=[2015.5, 2015.5, 2016, 2016])
    with pytest.raises(InputError, match="mixes rows of Gaia DR2 and DR3"):
        build(tmp_path, gaia=mixed)
    mixed[:2].to_csv(tmp_path / "a.csv")
    mixed[2:].to_csv(tmp_path / "b.csv")
    with pytest.raises(InputError, match=r"a\.csv is of Gaia DR2 and .*b\.csv of DR3"):
        build(tmp_path, gaia=tmp_path / "*.csv")


BRIGHT = {"phot_g_mean_mag": 3.8, "phot_bp_mean_mag": 4.6, "phot_rp_mean_mag": 3.6}


@pytest.mark.parametrize(
    ("changes", "lacking", "relaxed"),
    [
        ({"ruwe": 1.4}, ["parallax"], {"max_ruwe": None}),
        ({"ruwe": 1.39, "phot_bp_rp_excess_factor": 1.31}, [], None),
        ({"phot_bp_rp_excess_factor": 1.32}, None, NO_EXCESS),
        ({"phot_bp_rp_excess_factor": 1.11}, None, {"max_flux_excess": 6}),
        ({"phot_bp_mean_mag": 20.31, "phot_rp_mean_mag": 19.31}, ["gaia_bp"], {"faintest_bp": None}),
        ({"phot_rp_mean_flux_over_error": 5}, ["gaia_rp"], {"max_error": None}),
        (BRIGHT, ["gaia_bp"], {"gaia_saturation": False}),
    ],
)
def test_each_cut_and_its_setting(tmp_path, changes, lacking, relaxed):
    gaia = GAIA.copy()
    gaia.loc[0, list(changes)] = list(changes.values())

    def first_lacks(**settings):
        stars = build(tmp_path, gaia=gaia, **settings).stars
        return list(stars.loc[0].isna().loc[lambda gap: gap].index[1::2]) if len(stars) == 4 else None

    assert first_lacks() == lacking
    if relaxed:
        assert first_lacks(cuts=relaxed) == []


def test_bright_g_is_corrected_for_saturation(tmp_path):
    stars = build(tmp_path, gaia=BARE.assign(phot_g_mean_mag=[3.9, 5, 7.9, 8.1], ref_epoch=2016)).stars
    np.testing.assert_allclose(stars.gaia_g, [5.01338, 7.90039, 8.1], atol=1e-5)


def test_row_numbers_are_no_gaia_ids(tmp_path):
    numbered = BARE.rename(columns=AT_VIZIER).rename(columns={"Source": "EDR3Name"}).assign(EDR3Name=range(4))
    stars = build(tmp_path, gaia=numbered).stars
    assert list(stars.id) == [0, 1, 2, 3] and stars.gaia_id.isna().all()
    numbered.to_csv(tmp_path / "a.csv")
    numbered.assign(DE_ICRS=-40.0).to_csv(tmp_path / "b.csv")
    assert build(tmp_path, gaia=tmp_path / "*.csv").account["stars"] == 8


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"templates": "builtin"}, "`templates: mist`"), ({"base_survey": "ps1"}, "base survey is `ps1`, but none")],
)
def test_settings_that_leave_no_stars(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        build(tmp_path, gaia=GAIA, **settings)


@pytest.mark.parametrize(
    ("name", "passbands", "stars", "columns"),
    [
        ("ngc103.csv", 3, 8533, {"gaia_bp_rp": "BP-RP", "gaia_bp_rp_err": "e_BP-RP"}),
        *(
            pytest.param(*case, marks=pytest.mark.private)
            for case in [
                ("ngc2447.dat", 3, 10020, {"gaia_bp_rp": "BP-RP", "gaia_g_err": "e_Gmag"}),
                ("ngc7419.dat", 3, 6254, {"gaia_bp_rp_err": "e_BP-RP"}),
                ("haf14.dat", 3, 13764, {"gaia_g": "Gmag", "gaia_bp_rp": "BP-RP"}),
                ("ber73.dat", 3, 3154, {"gaia_bp": "BPmag", "gaia_rp_err": "e_RPmag"}),
                ("dbs5.dat", 2, 1667, {"gaia_rp": "RPmag", "tmass_ks": "Kmag", "tmass_j_err": "e_Jmag"}),
            ]
        ),
    ],
)
def test_real_fields(tmp_path, data, name, passbands, stars, columns):
    path = data(f"gaia/{name}")
    built = build(tmp_path, gaia=path)
    assert (built.account["photometry"]["gaia_passbands"], built.account["stars"]) == (passbands, stars)
    raw = pd.read_csv(path, sep=" " if name in ("ber73.dat", "dbs5.dat") else ",").dropna(subset="RA_ICRS")
    assert built.account["inputs"][0]["rows"] == stars + built.removed("gaia")
    raw.index = [int(str(cell).split()[-1]) for cell in raw.filter(regex="DR.Name").iloc[:, 0]]
    found = built.stars.set_index("id")
    for ours, theirs in columns.items():
        values = found[ours].dropna()
        assert len(values) > stars / 4
        np.testing.assert_allclose(values, raw[theirs][values.index], rtol=1e-6)
    if name == "ber73.dat":  # VizieR has its own C*
        limit = 5 * (0.0059898 + 8.817481e-12 * raw.Gmag**7.618399)
        usable = (raw.e_RPmag < 0.2) & ~(raw.E_BP_RP_Corr.abs() > limit)
        assert len(set(raw.index[usable]) ^ set(found.gaia_rp.dropna().index)) <= 3


def test_the_example_finds_its_download_under_its_own_name(tmp_path, data):
    data("gaia/ngc103.csv")
    config = load(yaml.safe_load((ROOT / "config/ngc103.yaml").read_text()))
    download = config.surveys.gaia.model_dump() | {"url": "http://127.0.0.1/field.csv"}
    split_surveys({}, tmp_path / "split", **reading.for_split_surveys(config, ["gaia"]), downloads={"gaia": download})
    summary = read_json(tmp_path / "split" / SUMMARY)
    assert summary["inputs"][0]["rows"] == 8683 and "hours" not in " ".join(summary["warnings"])


@pytest.mark.parametrize(("name", "passbands"), [("gaia_dr2_archive.vot.gz", 2), ("gaia_dr3_archive.ecsv", 3)])
def test_the_archive_s_own_files(tmp_path, data, name, passbands):
    photometry = build(tmp_path, gaia=data(f"surveys/{name}")).account["photometry"]
    assert (photometry["bands"], photometry["gaia_passbands"]) == (["gaia_g", "gaia_bp", "gaia_rp"], passbands)
