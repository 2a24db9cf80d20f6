"""A map as FITS: a HEALPix map at one distance, or a Cartesian cube of density."""

import numpy as np
from astropy.io import fits

from bayestar_wf.errors import InputError
from bayestar_wf.io.files import FORMAT_VERSION, PathLike, atomic
from bayestar_wf.maps.bins import modulus
from bayestar_wf.maps.gaia_law import SOLAR_COLOR
from bayestar_wf.maps.mapfile import MapFile
from bayestar_wf.maps.percentiles import PERCENTS
from bayestar_wf.maps.starlight import Light, usable_colors
from bayestar_wf.maps.status import STATUS, status_codes
from bayestar_wf.sky.footprint import Footprint, to_cartesian, to_spherical

MOST_ELEMENTS = 2**28
"""An export of more pixels or voxels is refused. This many values take 1 GB."""
GB_PER_VOXEL = 4e-9
DEFAULT_VOXELS = 8e6
"""The size of a cube whose step is not given: 200 on a side."""
POINTS_AT_ONCE = 2**22
"""A cube is filled this many voxels at a time, to bound memory."""
AXES = {"X": "l = 0", "Y": "l = 90 deg", "Z": "b = 90 deg"}
"""The cube's axes, and where each points."""


def _describe_unit(header: fits.Header, dust: MapFile, unit: str) -> None:
    factor, source, _ = dust.unit(unit)
    escaped = ascii(unit)[1:-1]  # a header holds only ASCII; the slice drops the quotes
    header["QUANTITY"] = (escaped, "what the magnitudes measure")
    where = ", at the median R_V" if dust.units.is_fitted else ""
    header["FACTOR"] = (factor, f"its value for E = 1{where}")
    header["WFFORMAT"] = (FORMAT_VERSION, "format version of bayestar-wf")
    header["COMMENT"] = f"FACTOR is from {source}."


def _pixels_to_export(dust: MapFile) -> tuple[np.ndarray, bool]:
    """Rising nested indices at the finest nside, and whether they are only the footprint's, not the whole sky's."""
    footprint = dust.footprint
    lengths = (footprint.finest // footprint.nside) ** 2  # each sightline is a run of the finest pixels
    covered = lengths.sum()
    whole_sky = 12 * footprint.finest**2
    partial = covered < whole_sky // 4
    if (covered if partial else whole_sky) > MOST_ELEMENTS:
        raise InputError(f"{dust.path} has too many pixels at nside {footprint.finest} to export; query it instead.")
    if not partial:
        return np.arange(whole_sky), partial
    # Lay the runs end to end, and shift each from its start in that list to its start on the sky.
    start_on_sky = footprint.index * lengths
    start_in_list = np.cumsum(lengths) - lengths
    pixels = np.repeat(start_on_sky - start_in_list, lengths) + np.arange(covered)
    return np.sort(pixels), partial


def write_healpix(dust: MapFile, path: PathLike, s: float, unit: str = "E", color: float = SOLAR_COLOR) -> None:
    """Write the percentiles of reddening out to one distance, and their status, at the map's finest nside.

    A map of less than a quarter of the sky lists its pixels; a larger one has all, with NaN outside its footprint.

    Args:
        dust: The map.
        path: The FITS file to write.
        s: The distance, in pc.
        unit: What the magnitudes measure.
        color: The intrinsic BP − RP in mag of the star that they are for. It matters only in Gaia's bands.
    """
    pixels, partial = _pixels_to_export(dust)
    rows = dust.footprint.rows_of_pixels(pixels)
    n_rows = len(dust.footprint)
    is_linear = dust.unit(unit).is_linear
    color = color if is_linear else float(usable_colors(color))
    reddening = dust.percentiles_to(np.arange(n_rows), np.full(n_rows, s, float), PERCENTS)
    p16, p50, p84 = Light(dust, unit, np.arange(n_rows)).dimming(reddening, color)

    columns = [fits.Column("PIXEL", "K", array=pixels)] if partial else []
    for name, level in {"P50": p50, "P16": p16, "P84": p84}.items():  # healpy reads the first by default
        columns.append(fits.Column(name, "E", unit="mag", array=np.where(rows >= 0, level[rows], np.nan)))
    codes = status_codes(dust, rows, modulus(np.array(s)))
    columns.append(fits.Column("STATUS", "I", array=codes))

    table = fits.BinTableHDU.from_columns(columns, name="REDDENING")
    table.header.update(PIXTYPE="HEALPIX", ORDERING="NESTED", COORDSYS="G", NSIDE=dust.footprint.finest)
    if partial:
        table.header.update(INDXSCHM="EXPLICIT", OBJECT="PARTIAL")
    else:
        table.header.update(INDXSCHM="IMPLICIT", OBJECT="FULLSKY", FIRSTPIX=0, LASTPIX=len(pixels) - 1)
    table.header["DISTANCE"] = (s, "[pc] reddening is integrated this far")
    table.header.update({f"STATUS{code}": name for code, name in enumerate(STATUS)})
    _describe_unit(table.header, dust, unit)
    if not is_linear:
        table.header["COLOR"] = (color, "[mag] the star's intrinsic BP - RP")
        table.header["COMMENT"] = "The values are not proportional to E, and FACTOR is for the Sun."
    with atomic(path) as scratch:
        table.writeto(scratch)


def _bounding_box(footprint: Footprint, limit: float) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest (x, y, z) in pc of a box that holds the Sun, and every sightline out to `limit` pc."""
    ends = to_cartesian(*footprint.centres, limit)
    pixel_widths = limit * np.radians(np.sqrt(footprint.areas))
    low = (ends - pixel_widths).min(axis=1)
    high = (ends + pixel_widths).max(axis=1)
    return np.clip(low, -limit, 0), np.clip(high, 0, limit)


def _fill_cube(dust: MapFile, x: np.ndarray, y: np.ndarray, z: np.ndarray, limit: float, unit: str) -> np.ndarray:
    """The density in `unit` on the grid of `x`, `y` and `z` in pc, as (z, y, x). It is NaN past `limit` pc."""
    cube = np.empty((len(z), len(y), len(x)), np.float32)
    planes_at_once = max(POINTS_AT_ONCE // cube[0].size, 1)
    for start in range(0, len(z), planes_at_once):
        planes = slice(start, start + planes_at_once)
        l, b, s = to_spherical(x, y[:, None], z[planes, None, None])
        l = np.where(s <= limit, l, np.nan)
        rows = dust.footprint.rows(l, b) if dust.units.is_fitted else np.array(0)  # or any sightline will do
        cube[planes] = dust.units.conversion(unit, rows).factors * dust.density(l, b, s)
    return cube


def write_cube(dust: MapFile, path: PathLike, limit: float, step: float | None = None, unit: str = "E") -> None:
    """Write the median map's density in mag/kpc at the centres of cubic voxels, in Sun-centred Galactic x, y, z.

    Args:
        dust: The map.
        path: The FITS file to write.
        limit: The box just holds the footprint out to this distance, in pc.
        step: A voxel's side in pc. By default it gives about `DEFAULT_VOXELS`.
        unit: What the magnitudes measure.
    """
    low, high = _bounding_box(dust.footprint, limit)
    if not step:
        exact_step = np.cbrt(np.prod(high - low) / DEFAULT_VOXELS)
        step = float(f"{exact_step:.2g}")
    # Voxels are numbered from the one that is centred on the Sun.
    first = np.floor(low / step)
    last = np.ceil(high / step)
    n_voxels = np.prod(last - first + 1)
    if n_voxels > MOST_ELEMENTS:
        raise InputError(
            f"A cube of {dust.path} with {step:g} pc voxels out to {limit:g} pc would take "
            f"{n_voxels * GB_PER_VOXEL:.1f} GB; choose a larger step or a smaller distance."
        )
    x, y, z = (step * np.arange(start, stop + 1) for start, stop in zip(first, last, strict=True))

    image = fits.PrimaryHDU(_fill_cube(dust, x, y, z, limit, unit))
    for n, (name, toward) in enumerate(AXES.items(), start=1):
        image.header[f"CTYPE{n}"] = (name, f"from the Sun toward {toward}")
        image.header[f"CUNIT{n}"] = "pc"
        image.header[f"CRPIX{n}"] = 1 - first[n - 1]  # the Sun's voxel, as FITS counts from 1
        image.header[f"CRVAL{n}"] = 0.0
        image.header[f"CDELT{n}"] = step
    image.header["BUNIT"] = "mag/kpc"
    _describe_unit(image.header, dust, unit)
    with atomic(path) as scratch:
        image.writeto(scratch)
