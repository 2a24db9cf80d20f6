"""Settings for the input stars."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bayestar_wf.config.base import Download, InputPath, Section
from bayestar_wf.config.region import Archives, Region

SOURCES = ("catalog", "surveys", "estimates", "region")
"""The settings that name the stars. A config has at most one."""
_FEWEST_BANDS = {"ps1": (4, 2), "gaia": (2, 0)}
"""For each base survey, how many bands a star needs: in all, and from Pan-STARRS 1. The first pair is the paper's."""


class Stars(Download):
    """A table of stars to fetch."""

    name: str | None = Field(default=None, pattern=r"^\w[\w .+-]*$")
    """What its copy is called, under BAYESTAR_WF_DATA or in the cache; if null, what its address calls it."""


class Surveys(Section):
    """Downloads to match. Each is a file, a glob, a folder, or {url, sha256}. `ps1` or `gaia` is enough."""

    ps1: InputPath | Stars | None = None
    """Pan-STARRS 1 mean photometry."""
    tmass: InputPath | Stars | None = None
    """The 2MASS Point Source Catalog."""
    gaia: InputPath | Stars | None = None
    """Gaia DR2 or later, which may be joined with 2MASS or WISE already."""
    wise: InputPath | Stars | None = None
    """AllWISE, CatWISE2020 or unWISE."""

    @model_validator(mode="after")
    def _has_a_base(self) -> Self:
        if self.ps1 is None and self.gaia is None:
            raise ValueError("has neither `ps1` nor `gaia`, one of which must list the stars")
        return self


class PerInput(Section):
    """For each input, a mapping whose keys are the quantities listed in docs/inputs.md."""

    catalog: dict[str, str] = {}
    """For the merged table."""
    ps1: dict[str, str] = {}
    """For the Pan-STARRS 1 files."""
    tmass: dict[str, str] = {}
    """For the 2MASS files."""
    gaia: dict[str, str] = {}
    """For the Gaia files."""
    wise: dict[str, str] = {}
    """For the WISE files."""
    estimates: dict[str, str] = {}
    """For the table of distances and extinctions."""


class Matching(Section):
    """How sources are matched to the base survey's."""

    tmass_radius: float = Field(default=1.0, gt=0, le=60)
    """Largest separation of a 2MASS match, in arcseconds."""
    gaia_radius: float = Field(default=0.2, gt=0, le=60)
    """Largest separation of a match between Gaia and Pan-STARRS 1, in arcseconds."""
    wise_radius: float = Field(default=1.5, gt=0, le=60)
    """Largest separation of a WISE match, in arcseconds."""
    tile_rows: int = Field(default=100_000, ge=1)
    """About how many rows of the base survey are matched at a time, as one sector.
    It sets the memory used, and never changes the result."""


class Saturation(Section):
    """A magnitude for each band of Pan-STARRS 1 and WISE, or null for no limit."""

    ps1_g: float | None = 14.5
    """In g."""
    ps1_r: float | None = 14.5
    """In r."""
    ps1_i: float | None = 14.5
    """In i."""
    ps1_z: float | None = 14.0
    """In z."""
    ps1_y: float | None = 13.0
    """In y."""
    wise_w1: float | None = 8.0
    """In W1."""
    wise_w2: float | None = 7.0
    """In W2."""


class Cuts(Section):
    """Quality cuts on survey files. With Pan-STARRS 1 as the base survey, the defaults are the paper's."""

    min_bands: Literal["auto"] | Annotated[int, Field(ge=2)] = "auto"
    """A star needs this many of `bands`. `auto` is 4, or 2 if Gaia is the base survey."""
    min_ps1_bands: Literal["auto"] | Annotated[int, Field(ge=0, le=5)] = "auto"
    """A star needs this many Pan-STARRS 1 bands among them. `auto` is 2, or 0 if Gaia is the base survey."""
    max_error: float | None = Field(default=0.2, gt=0)
    """A band with this error or more is dropped, in mag. Null for no limit."""
    saturation: Saturation = Saturation()
    """A band brighter than this is dropped."""
    max_psf_excess: float = 0.1
    """A band is point-like if its PSF magnitude minus its aperture (or else Kron) magnitude is below this."""
    min_point_like_bands: int = Field(default=2, ge=0, le=5)
    """A star needs this many point-like Pan-STARRS 1 bands. 0 keeps extended sources."""
    tmass_reliable: bool = True
    """Keep a 2MASS band only if `ph_qual` is A or `rd_flg` is 1 or 3, and `use_src` is 1."""
    tmass_uncontaminated: bool = True
    """Keep a 2MASS band only if `cc_flg` and `gal_contam` are 0, and the source has no `ext_key`."""
    min_visibility_periods: int = Field(default=9, ge=0)
    """A parallax needs this many of Gaia's visibility periods (the paper's Eq. 25). 0 turns the cut off."""
    max_astrometric_chi2: float | None = Field(default=1.44, gt=0)
    """A parallax needs a reduced χ² below this × max(1, exp(−0.4 (G − 19.5))) (the paper's Eq. 26 and 27).
    Null turns the cut off."""
    wise_reliable: bool = True
    """Keep a WISE band only if AllWISE's `ph_qual` is A or B, or unWISE's `rchi2` is at most 5 and `qf` 0.5 or more."""
    wise_uncontaminated: bool = True
    """Keep a WISE band only if no flag marks an artefact or an extended source, and unWISE's `fracflux` ≥ 0.5."""
    unshared_matches: bool = True
    """In a Gaia file that is joined with 2MASS or WISE, drop their bands where `number_of_mates` is above 0."""
    max_ruwe: float | None = Field(default=1.4, gt=0)
    """With Gaia as the base survey, a parallax needs a RUWE below this. Null turns the cut off."""
    max_flux_excess: float | None = Field(default=5.0, gt=0)
    """With Gaia as the base survey, BP and RP are dropped if their corrected excess factor C* is more than this many
    times its scatter. DR2 has fixed limits instead. Null turns the cut off."""
    faintest_bp: float | None = 20.3
    """With Gaia as the base survey, BP is dropped if it is fainter than this. Null turns the cut off."""
    gaia_saturation: bool = True
    """With Gaia as the base survey, correct G for saturation, and drop the bands that are too bright for that."""
    inflate_parallax_errors: bool = True
    """With Gaia as the base survey, enlarge DR3's parallax errors as El-Badry, Rix & Heintz (2021) measured."""
    reliable_estimates: bool = True
    """Keep a row of `estimates` only if it passes the quality flags of StarHorse, SHBoost or the XP catalogue."""

    def fewest_bands(self, base: str) -> tuple[int, int]:
        """`min_bands` and `min_ps1_bands` for a base survey."""
        in_all, in_ps1 = _FEWEST_BANDS[base]
        return (
            in_all if self.min_bands == "auto" else self.min_bands,
            in_ps1 if self.min_ps1_bands == "auto" else self.min_ps1_bands,
        )


class CatalogSettings(Section):
    """Where the stars come from."""

    catalog: InputPath | Stars | None = None
    """An already merged table of stars: a file, a glob, a folder, or {url, sha256}."""
    surveys: Surveys | None = None
    """Survey downloads to cut and match, in place of `catalog`."""
    estimates: InputPath | Stars | None = None
    """A table of stars' distances and extinctions, to map with no templates, in place of `catalog`."""
    region: Region | None = None
    """A region of sky for which to fetch, cut and match the surveys, in place of `catalog`."""
    base_survey: Literal["auto", "ps1", "gaia"] = "auto"
    """The survey whose sources are the stars. `auto` is `ps1` where that is given, and else `gaia`."""
    gaia_passbands: Literal[2, 3] = 3
    """The release whose passbands a merged table's Gaia magnitudes are in. A survey's file tells by itself."""
    columns: PerInput = PerInput()
    """Column names that are not recognised by themselves, as in {catalog: {ps1_g: gmag, ps1_g_err: e_gmag}}."""
    units: PerInput = PerInput()
    """Units that a file lacks or has wrong, as in {catalog: {ra: hour, parallax: arcsec}}. Errors follow values."""
    cuts: Cuts = Cuts()
    """Quality cuts for `surveys`, `region` and `estimates`. A merged table is taken as it is."""
    matching: Matching = Matching()
    """The cross-match for `surveys` and `region`."""
    parallax_zero_point: Literal["auto"] | Annotated[float, Field(ge=-1, le=1)] = "auto"
    """Subtracted from the parallaxes in Gaia's files, in mas: about −0.03 for DR2 and −0.02 for DR3. `auto` is each
    star's own if Gaia is the base survey, and else 0. It is never applied to a merged table."""
    archives: Archives = Archives()
    """Where and how `region` is fetched."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        given = [f"`{name}`" for name in SOURCES if getattr(self, name) is not None]
        if len(given) > 1:
            raise ValueError(
                f"{' and '.join(given)} each name the stars; keep one, and remove the rest or set it to null"
            )
        return self
