"""The stellar templates: M_model(Θ) of Green et al. 2019, Eq. 3, and the luminosity function.

A template is one stellar type Θ = (M_r, [Fe/H]), as in Table 2. They lie on a uniform grid, so that a sum over
templates stands for the integral over Θ in Eq. 12.
"""

from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayestar_wf.errors import InputError
from bayestar_wf.io.files import CHECKSUMMED, HDF5_FAULTS, PathLike, create_hdf5, damaged, open_hdf5
from bayestar_wf.model.bands import COLOURS, EXTINCTION, GREATEST_MAGNITUDE, STANDARD_R_V, bent, extinction_vector

if TYPE_CHECKING:
    from bayestar_wf.model.galaxy import Metallicity

PUBLISHED_AT = "https://raw.githubusercontent.com/gregreen/bayestar/08c4acc57cf51ab240d131f989176639f65596fd/data/"
PUBLISHED = {
    "PS1_qz_2MASS_colors.dat": "aaba0801c71c4648806c7e93759151b00de800333caeb9be10024a0bc09e0fd0",
    "PSMrLF.dat": "25a95c694ceca096ba93cf58b974f0da088f49eb939c40b30a4351d360d4c2ef",
}
"""The colours and the luminosity function of Green et al., with their SHA-256 sums."""

DWARF_MR = 4.0
DWARF_LOG_G = 3.5
"""A dwarf has M_r above this; or in the `mist` library, which knows hot ones too, log g above this."""
TYPICAL_HEIGHT = 400
"""In pc. Stars of mixed ages get the `youth` that gives their number at this height above the midplane."""
USUAL_BINARY_FRACTION = 0.3
"""The share of the dwarfs that are binaries in the `mist` library, until `with_binaries` changes it."""
LONE, SINGLE, BINARY = range(3)
"""The kinds of template: a giant, beside which no companion would show; a dwarf with none; and a dwarf with one."""

_COLOR_COLUMNS = ("M_r", "[Fe/H]", "g−r", "r−i", "i−z", "z−y", "y−J", "J−H", "H−Ks")
_GREATEST_DENSITY = 1e30  # a luminosity function may be in any unit, but must be finite
_PER_TEMPLATE = ("mr", "feh", "density", "magnitudes", "slope", "bend", "teff", "log_g", "youth", "kind")
_BOX_NUDGE = 1e-6  # of a box; puts a template on an edge into the upper box, whatever its rounding
_BOX_LOG_TEFF = 0.12  # dex
_BOXES_PER_MR = 1000  # more than any range of [Fe/H] needs, so that one number names a box


class Templates(NamedTuple):
    """Templates that the luminosity function allows, ordered by M_r and then [Fe/H]. Any binaries follow.

    Attributes:
        mr: M_r, the absolute magnitude in Pan-STARRS 1's r, (template,).
        feh: [Fe/H], in dex, (template,).
        density: The luminosity function, which is the prior on M_r, on any scale, (template,).
        magnitudes: The absolute magnitudes M_model(Θ), (template, band).
        extinction: R of Eq. 5, in mag for E = 1, (band,).
        bands: The bands' names.
        slope: A template's own extinction is R × (slope × E + bend × `bent`(E)), (template, band).
        bend: See there.
        teff: The effective temperature, in K, (template,).
        log_g: log10 of the surface gravity, in cm/s², (template,).
        youth: See `log2_youth_factor`, in 1/pc, (template,).
        kind: `LONE`, `SINGLE` or `BINARY`, (template,).
        parallax_floor: Added in quadrature to each parallax's error, in mas.
        is_thinned: Whether they are what `thinning` has left of a finer grid.

    Only the `mist` library has those from `slope` to `parallax_floor`. Its templates lie on no grid, and are in
    order of likeness.
    """

    mr: np.ndarray
    feh: np.ndarray
    density: np.ndarray
    magnitudes: np.ndarray
    extinction: np.ndarray
    bands: list[str]
    slope: Any = None
    bend: Any = None
    teff: Any = None
    log_g: Any = None
    youth: Any = None
    kind: Any = None
    parallax_floor: float = 0.0
    is_thinned: bool = False

    @property
    def is_mist(self) -> bool:
        """Whether the templates are stellar models, each with its own extinction."""
        return self.slope is not None

    @property
    def grey(self) -> np.ndarray:
        """By how much each band fades for a unit of μ: 1, or 0 if it is a colour, (band,)."""
        return np.array([float(band not in COLOURS) for band in self.bands])

    def _columns(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _PER_TEMPLATE if getattr(self, name) is not None}

    def rows(self, which: np.ndarray) -> "Templates":
        """Some of the templates."""
        return self._replace(**{name: values[which] for name, values in self._columns().items()})

    def dimming(self, e: np.ndarray) -> np.ndarray:
        """The extinction in mag behind the reddening `e`, (template or 1, any), as (template or 1, any, band)."""
        e = e[..., None]
        if not self.is_mist:
            return e * self.extinction  # Eq. 5
        return self.extinction * (self.slope[:, None] * e + self.bend[:, None] * bent(e))

    @property
    def metallicity(self) -> "Metallicity":
        """The disks' [Fe/H], on these templates' scale."""
        from bayestar_wf.model.galaxy import PHOTOMETRIC, SPECTROSCOPIC  # which imports numba

        return SPECTROSCOPIC if self.is_mist else PHOTOMETRIC

    @staticmethod
    def joined(parts: Sequence["Templates"]) -> "Templates":
        """The templates of several sets in turn, which have the same bands."""
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in parts[0]._columns()
        }
        return parts[0]._replace(**columns)

    @staticmethod
    def box_of(values: np.ndarray, size: float) -> np.ndarray:
        """The number of the interval of this `size` that holds each value."""
        return np.floor(values / size + _BOX_NUDGE)

    def merged(self, box_mr: float, box_feh: float) -> "Templates":
        """Merge the templates in boxes of these sizes in M_r and [Fe/H].

        Returns:
            A template for each box, with its members' summed density, and the means of the rest weighted by density.
        """
        boxes = self.box_of(self.mr, box_mr) * _BOXES_PER_MR + self.box_of(self.feh, box_feh)
        if self.is_mist:  # stars of one M_r and [Fe/H] may be hot dwarfs or cool giants
            boxes = boxes * _BOXES_PER_MR + self.box_of(np.log10(self.teff), _BOX_LOG_TEFF)
        _, box = np.unique(boxes, return_inverse=True)
        density = np.bincount(box, self.density)

        def mean(values: np.ndarray) -> np.ndarray:
            if values.ndim == 2:
                return np.column_stack([mean(in_band) for in_band in values.T])
            return np.bincount(box, self.density * values) / density

        means: dict[str, Any] = {name: mean(values) for name, values in self._columns().items()}
        if self.is_mist:
            means["youth"] = -np.log(mean(np.exp(-self.youth * TYPICAL_HEIGHT))) / TYPICAL_HEIGHT
        return self._replace(**means)._replace(density=density)

    def tilted(self, r_v: float) -> "Templates":
        """The same templates behind dust of another R_V. Their own extinction must be that at the standard R_V."""
        at_standard = dict(zip(self.bands, self.extinction, strict=True))
        return self._replace(extinction=np.array(extinction_vector(self.bands, at_standard, r_v)))

    def save(self, path: PathLike) -> None:
        """Write the templates as HDF5, with checksums."""
        with create_hdf5(path, libver=CHECKSUMMED) as file:
            file.attrs["bands"] = np.array(self.bands, "S")  # of fixed length, which keeps them under a checksum
            if self.parallax_floor:
                file.attrs["parallax_floor"] = self.parallax_floor
            for name, values in (self._columns() | {"extinction": self.extinction}).items():
                file.create_dataset(name, data=values, fletcher32=True)

    @classmethod
    def load(cls, path: PathLike) -> "Templates":
        """Read what `save` wrote."""
        try:
            with open_hdf5(path) as file:
                bands = file.attrs["bands"].astype(str).tolist()
                names = [name for name in _PER_TEMPLATE if name not in cls._field_defaults or "slope" in file]
                arrays = {name: file[name][:] for name in (*names, "extinction")}
                return cls(**arrays, bands=bands, parallax_floor=float(file.attrs.get("parallax_floor", 0)))
        except HDF5_FAULTS:
            raise damaged(path) from None


def published_files() -> list[Path]:
    """Local copies of the published colours and luminosity function, which are downloaded on first use."""
    from bayestar_wf.io.downloads import fetch

    return [fetch(PUBLISHED_AT + name, sha256) for name, sha256 in PUBLISHED.items()]


def make_templates(
    templates: str | Mapping[str, Any] = "auto",
    bands: Sequence[str] = tuple(EXTINCTION),
    band_table: PathLike | None = None,
    extinction: Mapping[str, float] | None = None,
    r_v: float | str = STANDARD_R_V,
    gaia_passbands: int = 3,
) -> Templates:
    """Build the templates that the settings of the same names describe.

    Args:
        templates: "auto", "builtin", "mist", "published", or the paths of one's own `colors` and `luminosity_function`.
        bands: The bands wanted, in order.
        band_table: A table of absolute magnitudes in further bands. Templates that it does not cover are left out.
        extinction: R for further bands, or in place of the paper's, in mag for E = 1 at R_V = 3.3.
        r_v: The R_V of the dust. With "auto" it is the standard one, from which each zone's is tilted.
        gaia_passbands: The release whose passbands Gaia's bands mean.
    """
    extinction = extinction or {}
    own = [band for band in bands if band in extinction and band not in EXTINCTION] if band_table is not None else []
    if templates == "auto":
        templates = "builtin" if set(bands) <= {*EXTINCTION, *own} else "mist"
    if templates == "mist":
        from bayestar_wf.stars.mist import mist_templates

        library = mist_templates([band for band in bands if band not in own], gaia_passbands)
    else:
        library = _from_colours(templates)

    magnitudes = dict(zip(library.bands, library.magnitudes.T, strict=True))
    if band_table is not None:
        from bayestar_wf.stars.band_table import interpolate_bands

        magnitudes |= interpolate_bands(band_table, bands, library.mr, library.feh, needed=own)
    chosen = library._replace(
        magnitudes=np.column_stack([magnitudes[band] for band in bands]),
        extinction=np.array(extinction_vector(bands, extinction, STANDARD_R_V if isinstance(r_v, str) else r_v)),
        bands=list(bands),
    )
    if library.is_mist:  # one's own bands have the same extinction for all stars
        places = [place - i for i, place in enumerate(bands.index(band) for band in own)]
        chosen = chosen._replace(
            slope=np.insert(library.slope, places, 1, axis=1), bend=np.insert(library.bend, places, 0, axis=1)
        )
    return chosen.rows(np.isfinite(chosen.magnitudes).all(axis=1))


def _from_colours(templates: str | Mapping[str, Any]) -> Templates:
    """The templates of the paper's kind, in its eight bands."""
    rows, luminosity = _tables(templates)
    density = _density(rows, luminosity)
    rows = rows[density > 0]
    return Templates(
        mr=rows[:, 0],
        feh=rows[:, 1],
        density=density[density > 0],
        magnitudes=_absolute_magnitudes(rows[:, 0], colors=rows[:, 2:]),
        extinction=np.array(list(EXTINCTION.values())),
        bands=list(EXTINCTION),
    )


def _tables(templates: str | Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """The tables of colours and of the luminosity function that the setting names; see `read_tables`."""
    if templates == "builtin":
        from bayestar_wf.stars.builtin import builtin_tables

        return builtin_tables()
    if isinstance(templates, Mapping):
        return read_tables(templates["colors"], templates["luminosity_function"])
    return read_tables(*published_files())


def _density(rows: np.ndarray, luminosity: np.ndarray) -> np.ndarray:
    """The luminosity function at the M_r of each row of colours. It is 0 beyond its table."""
    return np.interp(rows[:, 0], luminosity[:, 0], luminosity[:, 1], left=0, right=0)


def _absolute_magnitudes(mr: np.ndarray, colors: np.ndarray) -> np.ndarray:
    """M in the paper's bands, (template, 8), from M_r and the colours of adjacent bands, (template, 7)."""
    steps = np.pad(-colors, ((0, 0), (1, 0)))  # each band minus the one before it, and 0 for g
    minus_g = np.cumsum(steps, axis=1)
    minus_r = minus_g - minus_g[:, 1:2]
    return minus_r + mr[:, None]


def read_tables(colors: PathLike, luminosity_function: PathLike) -> tuple[np.ndarray, np.ndarray]:
    """Read a file of colours and a file of the luminosity function, laid out as the published ones are.

    Returns:
        Rows of M_r, [Fe/H] and seven colours in mag, in order of the first two, (template, 9). Then rows of M_r and
        density, in order, (M_r, 2).
    """
    rows = read_numbers(colors, _COLOR_COLUMNS, largest=GREATEST_MAGNITUDE)
    luminosity = read_numbers(luminosity_function, ["M_r", "density"], largest=_GREATEST_DENSITY)
    luminosity = luminosity[np.argsort(luminosity[:, 0], kind="stable")]
    if (luminosity[:, 1] < 0).any() or not _density(rows, luminosity).any():
        raise InputError(
            f"{luminosity_function} is negative somewhere, or zero at every M_r of {colors}; give densities, "
            "not their logarithms, over the same range of M_r."
        )
    order = np.lexsort((rows[:, 1], rows[:, 0]))
    return rows[order], luminosity


def read_numbers(path: PathLike, columns: Sequence[str], largest: float) -> np.ndarray:
    """Read a text table with no header, split at spaces or commas. A # starts a comment.

    Args:
        path: The file, in UTF-8 or UTF-16.
        columns: What its columns must be, by the names that a refusal should use.
        largest: No value may be this far from 0.

    Returns:
        The numbers, (row, column).
    """
    cure = f"give rows of {len(columns)} numbers ({', '.join(columns)}), with any other line starting with #"
    raw = Path(path).read_bytes()
    encoding = "utf-16" if raw.startswith((BOM_UTF16_LE, BOM_UTF16_BE)) else "utf-8-sig"
    rows = []
    for number, line in enumerate(raw.decode(encoding, errors="replace").splitlines(), 1):
        content, _, _ = line.partition("#")
        words = content.replace(",", " ").split()
        if not words:
            continue
        try:
            row = [float(word) for word in words]
        except ValueError:
            raise InputError(f"Line {number} of {path} is not all numbers; {cure}.") from None
        if len(row) != len(columns) or not all(abs(value) < largest for value in row):
            raise InputError(f"Line {number} of {path} does not hold {len(columns)} usable numbers; {cure}.")
        rows.append(row)
    if not rows:
        raise InputError(f"{path} is empty; {cure}.")
    return np.array(rows)
