"""A HATS catalogue's description of itself: its properties, its partitions, and the files of each.

collection.properties           only in a collection; it names the catalogue's folder
hats.properties, or properties
partition_info.csv              the order and number of each partition's nested equatorial HEALPix pixel
dataset/Norder=k/Dir=d/Npix=p   with a suffix a Parquet file, or else a folder of them
"""

import csv
import re
from functools import cached_property
from pathlib import PurePosixPath

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from bayestar_wf.catalogs.hats.stores import Store
from bayestar_wf.errors import InputError
from bayestar_wf.io.properties import COLLECTION, main_catalogue, read_properties, within_copy
from bayestar_wf.sky.cover import FINEST_ORDER

_PIXELS_PER_FOLDER = 10_000
_OF_SOURCES = ("object", "source")
"""The kinds of catalogue that list a survey's sources. A margin, for one, has only those along the pixels' edges."""
_PARQUET = (".parquet", ".pq", ".parq")


class Layout:
    """The catalogue in `store`, which the config names under `setting`.

    Attributes:
        positions: The names of its columns of right ascension and declination.
        index_column: The name of the column that may hold each source's HEALPix pixel.
        index_order: That pixel's order, or None if it is not known.
    """

    def __init__(self, store: Store, setting: str) -> None:
        self._store = store
        self._setting = setting
        self._folder = within_copy(main_catalogue(store.content(COLLECTION)))
        properties = read_properties(self._content("hats.properties"))
        if "hats_col_ra" not in properties:
            properties |= read_properties(self._content("properties"))
        if (kind := properties.get("dataproduct_type", "object")) not in _OF_SOURCES:
            raise self.refusal(f"is a HATS table of the kind {kind!r}, not of sources")
        if not {"hats_col_ra", "hats_col_dec"} <= set(properties):
            raise self.refusal("has no readable `hats.properties` or `properties` that names the columns of position")
        self.positions = (properties["hats_col_ra"], properties["hats_col_dec"])
        self.index_column = properties.get("hats_col_healpix", "_healpix_29")
        implied_order = str(FINEST_ORDER) if self.index_column == "_healpix_29" else ""
        order = properties.get("hats_col_healpix_order", implied_order)
        self.index_order = int(order) if order.isdecimal() and int(order) <= FINEST_ORDER else None
        self._suffix = properties.get("hats_npix_suffix", ".parquet")
        if not re.fullmatch(r"[/\\]|[\w.]*", self._suffix):
            raise self.refusal(f"has the unknown `hats_npix_suffix` {self._suffix!r}")

    def _content(self, name: str) -> bytes | None:
        return self._store.content(str(self._folder / name))

    def refusal(self, flaw: str) -> InputError:
        """The error for a copy that cannot be used."""
        where = self._store.address("/".join(self._folder.parts))
        return InputError(f"{where} {flaw}; give the top of a whole HATS catalogue or collection as `{self._setting}`.")

    def partitions(self) -> tuple[np.ndarray, np.ndarray]:
        """The order and the pixel of each partition."""
        lines = (self._content("partition_info.csv") or b"").decode("utf-8-sig", errors="replace").splitlines()
        try:
            pairs = sorted({(int(row["Norder"]), int(row["Npix"])) for row in csv.DictReader(lines)})
        except (KeyError, TypeError, ValueError, csv.Error):
            pairs = []
        if not pairs or not all(0 <= order <= FINEST_ORDER and 0 <= pixel < 12 * 4**order for order, pixel in pairs):
            raise self.refusal("has no readable `partition_info.csv` of HEALPix pixels")
        orders, pixels = np.array(pairs, np.int64).T
        return orders, pixels

    def files(self, order: int, pixel: int) -> list[str]:
        """The Parquet files of a partition."""
        leaf = f"Norder={order}/Dir={pixel // _PIXELS_PER_FOLDER * _PIXELS_PER_FOLDER}/Npix={pixel}"
        path = self._folder / "dataset" / leaf
        if self._suffix not in ("/", "\\"):
            return [f"{path}{self._suffix}"]
        listed = self._store.names_in(str(path))
        names = {name for name in listed if name.endswith(_PARQUET) and not name.startswith((".", "_"))}
        if not names:
            names = {file.name for file in self._all_files if file.parent.match(leaf)}
        if not names:
            raise self.refusal(f"lists no Parquet file in dataset/{leaf}, by an index of it or in `dataset/_metadata`")
        return [str(path / name) for name in sorted(names)]

    @cached_property
    def _all_files(self) -> set[PurePosixPath]:
        """Those that `_metadata` names. It describes every row group, so it may be large."""
        try:
            groups = pq.read_metadata(pa.BufferReader(self._content("dataset/_metadata") or b""))
        except (OSError, pa.ArrowException):
            return set()
        return {PurePosixPath(groups.row_group(n).column(0).file_path) for n in range(groups.num_row_groups)}
