"""Dialects, cuts and the account, on simulated and real downloads."""

import gzip

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from catalogs import sky
from catalogs.building import build

from bayestar_wf.errors import InputError
from bayestar_wf.io.listing import list_files
from bayestar_wf.io.tables import read_table
from bayestar_wf.io.tables.header import TMASS_BULK

VIZIER = {
    "ps1": {"raMean": "RAJ2000", "decMean": "DEJ2000", "epochMean": "Epoch"}
    | {
        f"{b}Mean{kind}": name.format(b)
        for b in "grizy"
        for kind, name in [("PSFMag", "{}mag"), ("PSFMagErr", "e_{}mag"), ("KronMag", "{}Kmag")]
    },
    "tmass": {"designation": "_2MASS", "ra": "RAJ2000", "dec": "DEJ2000", "jdate": "JD", "ph_qual": "Qflg"}
    | {"rd_flg": "Rflg", "cc_flg": "Cflg", "gal_contam": "Xflg", "use_src": "use", "ext_key": "extKey"}
    | {f"{b}_m": f"{b.upper()}mag" for b in "jhk"}
    | {f"{b}_msigcom": f"e_{b.upper()}mag" for b in "jhk"},
    "gaia": {"source_id": "Source", "ra": "RA_ICRS", "dec": "DE_ICRS", "pmra": "pmRA", "pmdec": "pmDE"}
    | {"parallax": "Plx", "parallax_error": "e_Plx", "phot_g_mean_mag": "Gmag", "visibility_periods_used": "Nper"}
    | {"astrometric_chi2_al": "chi2AL", "astrometric_n_good_obs_al": "NgAL", "ref_epoch": "Epoch"},
}


@pytest.fixture
def tables():
    return sky.surveys(20, size=1, fast=0.2)


def in_vizier(tables):
    return {name: table.rename(columns=VIZIER[name]) for name, table in tables.items()}


def first_star(tmp_path, tables, survey, changes, **settings):
    """The bands and parallax that the first star lacks after `changes`; None if it is cut."""
    for column, value in changes.items():
        tables[survey].loc[0, column] = np.float32(value) if tables[survey][column].dtype == "f4" else value
    built = build(tmp_path, **tables, **settings)
    stars = built.stars.set_index("id")
    assert built.account["stars"] + built.removed("ps1") == 20
    if tables["ps1"].objID[0] not in stars.index:
        return None
    star = stars.loc[tables["ps1"].objID[0]]
    assert star.gaia_id == tables["gaia"].source_id[0]
    lacking = [name for name in stars.columns if pd.isna(star[name]) and not name.endswith("_err")]
    assert all(pd.isna(star[f"{name}_err"]) for name in lacking)
    return " ".join(lacking)


def wide(bands, excess):
    return {f"{b}MeanPSFMag": 18 for b in bands} | {f"{b}MeanApMag": 18 - excess for b in bands}


JHK = "tmass_j tmass_h tmass_ks"


@pytest.mark.parametrize(
    ("survey", "changes", "lacking", "relaxed"),
    [
        (
            "ps1",
            {"gMeanPSFMag": 14.49, "rMeanPSFMag": 14.5, "yMeanPSFMag": 13.1},
            "ps1_g",
            {"saturation": {"ps1_g": None}},
        ),
        ("ps1", {"zMeanPSFMagErr": 0.2, "iMeanPSFMagErr": 0.199, "gMeanPSFMagErr": 0}, "ps1_z", {"max_error": None}),
        ("ps1", {"gMeanPSFMag": -999, "rMeanPSFMagErr": -999, "epochMean": -999}, "ps1_g ps1_r", None),
        ("ps1", wide("griz", 0.1), None, {"max_psf_excess": 0.11}),
        ("ps1", wide("grizy", 1), None, {"min_point_like_bands": 0}),
        ("ps1", wide("gri", 1), "", None),
        ("ps1", wide("griz", 1017) | {f"{b}MeanKronMag": 18 for b in "griz"}, "", None),
        ("ps1", {f"{b}MeanPSFMagErr": 0.3 for b in "griz"}, None, {"max_error": 0.31}),
        ("tmass", {"ph_qual": "BAC", "rd_flg": "223"}, "tmass_j", {"tmass_reliable": False}),
        ("tmass", {"use_src": 0}, JHK, {"tmass_reliable": False}),
        ("tmass", {"cc_flg": "0c0"}, "tmass_h", {"tmass_uncontaminated": False}),
        ("tmass", {"gal_contam": 2}, JHK, {"tmass_uncontaminated": False}),
        ("tmass", {"ext_key": 12}, JHK, {"tmass_uncontaminated": False}),
        ("tmass", {"k_msigcom": np.nan, "j_msigcom": 9.999}, "tmass_j tmass_ks", None),
        ("gaia", {"visibility_periods_used": 8}, "parallax", {"min_visibility_periods": 8}),
        ("gaia", {"visibility_periods_used": 9, "astrometric_chi2_al": 143.9}, "", None),
        ("gaia", {"astrometric_chi2_al": 144.1}, "parallax", {"max_astrometric_chi2": None}),
        ("gaia", {"astrometric_chi2_al": 391, "phot_g_mean_mag": 17}, "", None),
        ("gaia", {"astrometric_chi2_al": 392, "phot_g_mean_mag": 17}, "parallax", {"max_astrometric_chi2": 1.5}),
    ],
)
def test_each_cut_and_its_setting(tmp_path, tables, survey, changes, lacking, relaxed):
    assert first_star(tmp_path, tables, survey, changes) == lacking
    if relaxed:
        assert first_star(tmp_path, tables, survey, changes, cuts=relaxed) == ""


def test_a_star_needs_four_bands(tmp_path, tables):
    tables["ps1"].loc[:1, ["gMeanPSFMag", "rMeanPSFMag", "iMeanPSFMag"]] = -999
    tables["tmass"].loc[:1, "cc_flg"] = "cc0", "c00"
    built = build(tmp_path, **tables)
    assert set(built.stars.id) == set(tables["ps1"].objID[1:])
    assert (built.removed("ps1", "fewer than 4 bands"), built.removed("tmass", "cc_flg", "bands")) == (1, 3)
    assert build(tmp_path, **tables, cuts={"min_bands": 3}).account["stars"] == 20
    with pytest.raises(InputError, match=r"no usable star.*fewer than 4 bands"):
        build(tmp_path, **tables, bands=["ps1_z", "ps1_y", "tmass_j"])


def test_the_zero_point_is_subtracted(tmp_path, tables):
    stars = build(tmp_path, **tables, parallax_zero_point=-0.03).stars.set_index("id").loc[tables["ps1"].objID]
    np.testing.assert_allclose(stars.parallax, tables["gaia"].parallax + 0.03, rtol=1e-14)


def test_a_cut_without_its_columns_is_skipped_with_a_warning(tmp_path, tables):
    absent = {"ps1": "Ap|Kron", "tmass": "use_src|cc_flg|ph_qual", "gaia": "visibility|chi2"}
    built = build(tmp_path, **{name: t.drop(columns=t.filter(regex=absent[name])) for name, t in tables.items()})
    assert built.content == build(tmp_path, **tables).content
    for name in ("rMeanApMag", "use_src", "cc_flg", "ph_qual", "visibility_periods_used", "astrometric_chi2_al"):
        assert f"`{name}`" in built.warnings


def test_other_dialects_give_the_same_catalogue(tmp_path, tables):
    tables["tmass"].loc[:5, ["ph_qual", "rd_flg", "gal_contam"]] = "UBA", "012", 0
    tables["gaia"].loc[:5, "visibility_periods_used"] = 7
    for band in sky.PS1_BANDS:
        tables["ps1"].loc[:2, [f"{band}MeanApMag", f"{band}MeanKronMag"]] -= 1
    expected = build(tmp_path, **tables)
    assert (expected.account["stars"], expected.stars.tmass_j.count(), expected.stars.parallax.count()) == (17, 14, 14)
    assert build(tmp_path, **in_vizier(tables)).content == expected.content

    # XMatch puts the uploaded table's own positions first, and flags that pass through CSV become numbers.
    xmatch = in_vizier(tables)["tmass"].rename(columns={"Qflg": "Qfl", "Rflg": "Rfl", "Xflg": "X", "JD": "MeasureJD"})
    xmatch = xmatch.assign(ra=1.0, dec=2.0, Rfl=xmatch.Rfl.astype(int), Cflg=0.0)
    assert build(tmp_path, **tables | {"tmass": xmatch}).content == expected.content

    bulk = tables["tmass"].rename(columns={"dec": "decl"}).reindex(columns=TMASS_BULK)
    bulk["designation"] = [f"0840{n:04d}+1200000 " for n in range(20)]
    bulk.to_csv(tmp_path / "psc_aaa.gz", sep="|", header=False, index=False, na_rep="\\N")
    stars = build(tmp_path, **tables | {"tmass": tmp_path / "psc_aaa.gz"}).stars
    pd.testing.assert_frame_equal(stars.drop(columns="tmass_id"), expected.stars.drop(columns="tmass_id"))

    own = tables["gaia"].rename(columns={"parallax": "varpi", "ra": "alpha"})
    columns = {"gaia": {"parallax": "varpi", "ra": "alpha"}}
    assert build(tmp_path, **tables | {"gaia": own}, columns=columns).content == expected.content


def test_gaia_s_g_is_not_taken_for_pan_starrs_g(tmp_path, tables):
    ps1 = in_vizier(tables)["ps1"]
    both = build(tmp_path, ps1=ps1.assign(Gmag=16.0, e_Gmag=0.01))
    assert both.content == build(tmp_path, ps1=ps1).content
    assert build(tmp_path, ps1=ps1.rename(columns={"gmag": "Gmag", "e_gmag": "e_Gmag"})).stars.ps1_g.isna().all()
    with pytest.raises(InputError, match="`e_umag`, so its magnitudes are not those of Pan-STARRS 1"):
        build(tmp_path, ps1=ps1.assign(umag=20.0, e_umag=0.1))


@pytest.mark.parametrize("vizier", [False, True])
@pytest.mark.parametrize("given", ["ps1", "tmass", "gaia"])
def test_one_survey_given_as_another(tmp_path, tables, given, vizier):
    tables = in_vizier(tables) if vizier else tables
    for other in tables.keys() - {given}:
        with pytest.raises(InputError, match=f"give it as `surveys.{given}`"):
            build(tmp_path, **tables | {other: tables[given]})


def test_overlapping_downloads_give_each_source_once(tmp_path, tables):
    tables["tmass"].loc[10, "cc_flg"] = "c00"
    for survey, table in tables.items():
        (tmp_path / survey).mkdir()
        table[8:].to_parquet(tmp_path / survey / "a.parquet")
        in_vizier(tables)[survey][:12].drop(columns="Cflg", errors="ignore").to_csv(tmp_path / survey / "b.csv")
        table[:0].to_csv(tmp_path / survey / "empty.csv", index=False)
    built = build(tmp_path, **{survey: tmp_path / survey for survey in tables})
    assert built.content == build(tmp_path, **tables).content
    assert [built.removed(survey, "repeat") for survey in tables] == [4, 4, 4]
    nameless = tables["tmass"].drop(columns="designation")
    assert build(tmp_path, ps1=tables["ps1"], tmass=pd.concat([nameless, nameless[:3]])).removed("tmass", "repeat") == 3


def test_a_hats_catalogue_is_its_partitions(tmp_path):
    parts = ["dataset/Norder=1/Dir=0/Npix=4.parquet", "dataset/Norder=2/Dir=0/Npix=3/part0.parquet"]
    others = [
        "properties",
        "partition_info.csv",
        "point_map.fits",
        "dataset/_metadata",
        "dataset/data_thumbnail.parquet",
    ]
    collection = ["margin/dataset/Norder=1/Dir=0/Npix=4.parquet"]
    for name in [*(f"gaia/{name}" for name in parts + others), *collection]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    assert list_files(str(tmp_path / "gaia")) == [str(tmp_path / "gaia" / name) for name in parts]
    for naming in ("=gaia", " : gaia\r", "=/its/first/home/gaia", "=s3\\://bucket/gaia", f"={tmp_path}/gaia"):
        (tmp_path / "collection.properties").write_text(f"obs_collection=gaia\nhats_primary_table_url{naming}\n")
        assert list_files(str(tmp_path)) == list_files(str(tmp_path / "gaia"))
    (tmp_path / "gaia/more.csv.crdownload").touch()
    with pytest.raises(InputError, match="unfinished download"):
        list_files(str(tmp_path / "gaia"))


def test_doubtful_surveys_are_warned_of(tmp_path, tables):
    elsewhere = tables | {"tmass": tables["tmass"].assign(dec=tables["tmass"].dec + 5), "gaia": tables["gaia"][:0]}
    assert build(tmp_path, **elsewhere).warnings.count("matches Pan-STARRS 1") == 2
    assert "rounded to 4 decimals" in build(tmp_path, **tables | {"gaia": tables["gaia"].round(3)}).warnings
    assert "`ref_epoch` outside" in build(tmp_path, **tables | {"gaia": tables["gaia"].assign(ref_epoch=2000)}).warnings
    assert build(tmp_path, **tables).warnings == ""


def test_rounded_identifiers_and_impossible_motions_are_refused(tmp_path, tables):
    with pytest.raises(InputError, match=r"`objID` has .* rounded"):
        build(tmp_path, ps1=tables["ps1"].astype({"objID": float}).astype({"objID": int}))
    with pytest.raises(InputError, match="faster than any star"):
        build(tmp_path, **tables | {"gaia": tables["gaia"].assign(pmra=tables["gaia"].pmra * 1000)})


def test_m67(tmp_path, m67):
    built = build(tmp_path, **m67)
    stars = built.stars
    rows = {entry["name"]: entry["rows"] for entry in built.account["inputs"]}
    assert rows["ps1"] == len(stars) + built.removed("ps1") == 5001
    if "gaia" in m67:
        with_tmass = stars[["tmass_j", "tmass_h", "tmass_ks"]].notna().any(axis=1).sum()
        assert [len(stars), with_tmass, stars.parallax.count()] == pytest.approx([925, 219, 246], rel=0.02)
        assert rows["gaia"] == stars.gaia_id.count() + built.removed("gaia")
    else:
        assert len(stars) == pytest.approx(896, rel=0.02)
    raw = pd.read_csv(m67["ps1"], sep="\t", skiprows=[1]).set_index("objID").loc[stars.id]
    np.testing.assert_allclose(stars.ps1_r.dropna(), raw.rMeanPSFMag[stars.ps1_r.notna().to_numpy()], rtol=1e-7)


def test_identifiers_tell_decimal_hours_from_degrees(tmp_path, m67):
    ps1 = pd.read_csv(m67["ps1"], sep="\t", skiprows=[1])
    ps1["raMean"] = ps1.raMean.str.split(expand=True).astype(float) @ [1, 1 / 60, 1 / 3600]
    in_hours = {"ps1": ps1}
    if "gaia" in m67:
        gaia = pd.read_csv(m67["gaia"])
        in_hours["gaia"] = gaia.assign(ra=gaia.ra / 15)
    stars = build(tmp_path, **m67 | in_hours).stars
    pd.testing.assert_frame_equal(stars, build(tmp_path, **m67).stars, rtol=1e-12)


def test_gaia_s_identifiers_tell_decimal_hours_from_degrees(tmp_path, data):
    gaia = pd.read_parquet(data("surveys/gaia_dr3_hipscat.parquet")).reset_index()
    built = build(tmp_path, ps1=counterparts(gaia.ra, gaia.dec), gaia=gaia.assign(ra=gaia.ra / 15))
    assert list(built.stars.gaia_id) == list(gaia.source_id)


M16 = pytest.param("m16_2mass_irsa.tbl", marks=pytest.mark.private)  # a public download, cut short on purpose


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["2mass_irsa.vot", M16])
def test_2mass_s_identifiers_tell_decimal_hours_from_degrees(tmp_path, data, name):
    tmass = by_astropy(data(f"surveys/{name}"))
    built = build(tmp_path, ps1=counterparts(tmass.ra, tmass.dec), tmass=tmass.assign(ra=tmass.ra / 15))
    assert built.stars.tmass_id.count() == len(tmass)


def counterparts(ra, dec):
    """A Pan-STARRS 1 star at each position."""
    ps1 = sky.surveys(len(ra))["ps1"]
    return ps1.assign(objID=np.arange(len(ra)), raMean=np.asarray(ra, float), decMean=np.asarray(dec, float))


def by_astropy(path):
    options = {"use_names_over_ids": True, "format": "votable"} if ".vot" in path.name else {}
    table = Table.read(path, **{".tbl": {"format": "ascii.ipac"}}.get(path.suffix, options))
    return table.to_pandas().rename(columns={"2MASS": "designation"} | {v: k for k, v in VIZIER["tmass"].items()})


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["2mass_irsa.vot", "2mass_vizier_allcols.vot", M16])
def test_real_2mass_files(tmp_path, data, name):
    path = data(f"surveys/{name}")
    raw = by_astropy(path)
    built = build(tmp_path, ps1=counterparts(raw.ra, raw.dec), tmass=path)
    assert list(built.stars.tmass_id) == list(raw.designation)
    whole = (raw.gal_contam == 0) & (raw.get("use_src", 1) == 1) & ~(raw.get("ext_key", raw.ra * 0).fillna(0) > 0)
    for index, band in enumerate(["j", "h", "ks"]):
        reliable = (raw.ph_qual.str[index] == "A") | raw.rd_flg.str[index].isin(["1", "3"])
        good = whole & reliable & (raw.cc_flg.str[index] == "0") & (raw[f"{band[0]}_msigcom"] < 0.2)
        np.testing.assert_allclose(built.stars[f"tmass_{band}"], raw[f"{band[0]}_m"].where(good), rtol=1e-7)
        np.testing.assert_allclose(built.stars[f"tmass_{band}_err"], raw[f"{band[0]}_msigcom"].where(good), rtol=1e-7)
    assert ("929 rows, though its header says 23938" in built.warnings) == name.startswith("m16")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name", ["gaia_dr2_archive.vot.gz", "gaia_dr3_archive.ecsv", "gaia_dr3_archive.vot", "gaia_dr3_hipscat.parquet"]
)
def test_real_gaia_files(tmp_path, data, name):
    path = data(f"surveys/{name}")
    raw = pd.read_parquet(path).reset_index() if name.endswith("parquet") else by_astropy(path)
    cuts = {"min_visibility_periods": 0, "max_astrometric_chi2": None}
    stars = build(tmp_path, ps1=counterparts(raw.ra, raw.dec), gaia=path, cuts=cuts, units={"ps1": {"ra": "deg"}}).stars
    assert list(stars.gaia_id) == [int(name.split()[-1]) for name in raw.designation]
    np.testing.assert_allclose(stars[["parallax", "parallax_err"]], raw[["parallax", "parallax_error"]], rtol=1e-7)


def test_mast_json_is_read_but_this_one_has_no_photometry_to_use(tmp_path, data):
    path = data("surveys/ps1_mast_api.json")
    first = read_table(path).to_pylist()[0]
    assert (first["objID"], first["iMeanApMag"]) == ("68960059717834079", 20.271799087524414)
    (tmp_path / "api.json.gz").write_bytes(gzip.compress(path.read_bytes()))
    with pytest.raises(InputError, match="no column `raMean`, `decMean`"):
        build(tmp_path, ps1=tmp_path / "api.json.gz")
