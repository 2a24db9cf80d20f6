"""The rough positions, in degrees, that each survey's identifiers encode. They tell degrees from hours."""

import healpy
import numpy as np
import pyarrow.compute as pc

from bayestar_wf.catalogs.identifiers import integers_only
from bayestar_wf.catalogs.inputs import Witness
from bayestar_wf.catalogs.values import Column, text


def _ps1(column: Column) -> tuple[np.ndarray, np.ndarray]:
    ids = integers_only(column).fill_null(0).to_numpy()
    return ids // 10**4 % 10**9 / 1e6, ids // 10**13 / 120 - 90


def _tmass(column: Column) -> tuple[np.ndarray, np.ndarray]:
    parts = pc.extract_regex(text(column.values), r"(?P<h>\d\d)(?P<hm>\d{4})\d\d(?P<d>[-+]\d\d)(?P<dm>\d\d)\d{3}")
    h, hm, d, dm = (
        np.array([float(row[name]) if row else np.nan for row in parts.to_pylist()]) for name in ("h", "hm", "d", "dm")
    )
    return 15 * (h + hm // 100 / 60 + hm % 100 / 3600), d + np.copysign(dm / 60, d)


def _gaia(column: Column) -> tuple[np.ndarray, np.ndarray]:
    pixels = integers_only(column).fill_null(0).to_numpy() >> 35
    return healpy.pix2ang(4096, pixels % healpy.nside2npix(4096), nest=True, lonlat=True)


WITNESSES: dict[str, Witness] = {"ps1": _ps1, "tmass": _tmass, "gaia": _gaia}
