"""Settings for the statistical model and its sampler."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from bayestar_wf.config.base import InputPath, Section
from bayestar_wf.model.bands import COLOURS, EXTINCTION, KNOWN_BANDS


def _power_of_two(nside: int) -> int:
    if nside & (nside - 1):
        raise ValueError(f"is {nside}, which is not a power of two")
    return nside


def _increasing(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] >= limits[1]:
        raise ValueError(f"is {list(limits)}, but the bright limit comes first and is the smaller number")
    return limits


Nside = Annotated[int, Field(ge=1, le=1024), AfterValidator(_power_of_two)]
Bands = Annotated[list[Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")]], Field(min_length=2)]
Length = Annotated[float, Field(gt=0, le=20)]


class TemplateFiles(Section):
    """Templates of your own, in the layout of the published ones."""

    colors: InputPath
    """Rows of M_r, [Fe/H], g−r, r−i, i−z, z−y, y−J, J−H and H−Ks."""
    luminosity_function: InputPath
    """Rows of M_r and the density of stars."""


class GivenSelection(Section):
    """A catalogue's magnitude limits, the same over the whole field."""

    limits: dict[str, Annotated[tuple[float, float], AfterValidator(_increasing)]]
    """[bright, faint] in mag, for any of the bands. Those left out are estimated."""


class SystematicError(Section):
    """Errors of the templates and the extinction curve, which do not average out. Each is one standard deviation."""

    scale: float = Field(default=0.03, ge=0, le=0.25)
    """A share of E."""
    offset: float = Field(default=0.015, ge=0, le=0.5)
    """In mag of E, wherever there is dust."""


class Holdout(Section):
    """What the `kernel` target compares."""

    fraction: float = Field(default=0.2, gt=0, lt=1)
    """The share of stars that is held out."""
    lengths: list[Length] = Field(default=[0.75, 1.5, 3.0, 6.0], min_length=1)
    """Correlation lengths of the last pass, in pc. The earlier passes are scaled with it."""
    neighbours: list[Annotated[int, Field(ge=1, le=128)]] = []
    """Patch sizes; if empty, the map's own and a quarter of it."""
    report: bool = False
    """Run the comparison in the default target too, and show it in the report."""


class ModelSettings(Section):
    """The model of stars and dust."""

    bands: Literal["auto"] | Bands = "auto"
    """The passbands to fit, named as the catalogue's columns. `auto` is the paper's eight if the stars have
    Pan-STARRS 1 magnitudes, unless `templates` is `mist` or `base_survey` is `gaia`. Otherwise it is every known band
    that they have."""
    templates: Literal["auto", "builtin", "mist", "published"] | TemplateFiles = "auto"
    """The stellar library: `builtin`, `mist`, `published` (downloaded), or two files. `auto` is `builtin` if that and
    `band_table` cover the bands, and else `mist`."""
    band_table: InputPath | None = None
    """Absolute magnitudes in further bands: a table with `mr`, optionally `feh`, and a column for each band."""
    extinction: dict[str, Annotated[float, Field(ge=0)]] = {}
    """Extinction in mag for E = 1 and R_V = 3.3, for each further band, or in place of a built-in value."""
    r_v: Literal["auto"] | Annotated[float, Field(ge=2, le=6)] = "auto"
    """Tilts the extinction vector to this R_V, following Schlafly et al. (2016). `auto` fits it in each zone."""
    pixel_scatter: Literal["auto", "paper"] | Annotated[float, Field(ge=0.03, le=0.5)] = "auto"
    """The scatter of reddening in a pixel, as a share of E. `auto` fits it in each zone; the `paper`'s is 0.15 up."""
    binary_fraction: Literal["auto"] | Annotated[float, Field(ge=0, le=1)] = "auto"
    """The share of dwarfs that have an unresolved companion. `auto` fits it in each zone; the paper has none."""
    star_clusters: bool = True
    """Find star clusters by their parallaxes, and add them to the prior, so that they do not pass for clouds."""
    error_floor: float = Field(default=0.02, ge=0, le=1)
    """Added in quadrature to every magnitude's error, in mag."""
    chi2_limit: float = Field(default=5, gt=0)
    """A star is used for the map if its χ² per band is below this."""
    outlier_fraction: float = Field(default=0.01, ge=0, lt=1)
    """The share of sources that are taken not to follow their sightline's dust. The paper's is 1.0e-5."""
    selection: Literal["auto", "none"] | GivenSelection = "auto"
    """Allow for the stars that dust hides: `auto` estimates the magnitude limits, and `none` is the paper's model."""
    correlation_lengths: list[Length] = [0.375, 0.75, 1.125, 1.5]
    """The correlation length ℓ in each correlated pass, in pc."""
    neighbours: int = Field(default=32, ge=1, le=128)
    """Neighbours in a sightline's patch."""
    joint: bool = True
    """After those passes, sample blocks of sightlines jointly, and make that the map."""
    systematic_error: SystematicError | None = SystematicError()
    """What the joint pass's samples include for errors that all stars share; nothing if null."""
    samples: int = Field(default=100, ge=10, le=1000)
    """Profiles stored for each sightline in each pass."""
    map_samples: int | None = Field(default=None, ge=1)
    """How many of them go into the maps; all if null. The published map has 5."""
    star_samples: int = Field(default=5, ge=1, le=1000)
    """Samples for each star in the star catalogue."""
    sightline: tuple[float, Annotated[float, Field(ge=-90, le=90)]] | None = None
    """[l, b] in degrees, nearest to which is the sightline whose chains are drawn; if null, the field's centre."""
    seed: int = Field(default=0, ge=0)
    """Seed of all random numbers."""
    tile_nside: Nside = 8
    """A job works on one HEALPix tile of this nside. It never changes the result."""
    tile_stars: int = Field(default=1_000_000, ge=1)
    """A tile with more stars is split in four, counting each sightline as 150 more. It never changes the result."""
    tile_threads: int = Field(default=8, ge=1)
    """The most threads that one job uses. It never changes the result."""
    keep_work: bool = True
    """If false, each tile's surfaces, which are most of a run's disk, are dropped once used. It never changes the
    result."""
    holdout: Holdout = Holdout()
    """The comparison of correlation lengths and patch sizes by held-out stars."""

    @property
    def fits_traits(self) -> bool:
        """Whether anything is fitted before the stars are gridded."""
        return "auto" in (self.r_v, self.pixel_scatter, self.binary_fraction)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        listed = [] if self.bands == "auto" else self.bands
        if len(set(listed)) < len(listed):
            raise ValueError("`bands` names a band twice; name each once")
        for band in listed:
            if band in EXTINCTION or (self.band_table and band in self.extinction):
                continue
            if band not in KNOWN_BANDS:
                raise ValueError(
                    f"the band {band} is not one of {', '.join(KNOWN_BANDS)}; correct its name, or give it a column "
                    "in `band_table` and a value in `extinction`"
                )
            if self.templates not in ("auto", "mist"):
                raise ValueError(f"the `templates` have no {band}; set them to `mist`, or leave that band out")
        limits = self.selection.limits if isinstance(self.selection, GivenSelection) else {}
        for setting, names in (("extinction", self.extinction), ("selection.limits", limits)):
            if unknown := sorted(set(names) - set(listed) - set(KNOWN_BANDS)):
                raise ValueError(f"`{setting}` names {unknown[0]}, which is not in `bands`; correct it or add it there")
        if colours := set(limits) & set(COLOURS):
            raise ValueError(f"`selection.limits` names {colours.pop()}, which is a colour; give limits in `gaia_g`")
        if (self.map_samples or 0) > self.samples:
            raise ValueError("`map_samples` exceeds `samples`; lower the one or raise the other")
        return self
