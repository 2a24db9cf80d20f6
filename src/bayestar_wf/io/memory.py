"""A user's table that is in memory: a DataFrame, an astropy table, an Arrow table, a record array or a dict."""

import os
import sys
from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np
import pyarrow as pa
from astropy.coordinates import SkyCoord
from astropy.table import Column, MaskedColumn, Row, Table
from astropy.utils.masked import get_data_and_mask

from bayestar_wf.errors import InputError
from bayestar_wf.io import positions
from bayestar_wf.io.quantities import in_frame
from bayestar_wf.io.tables.base import from_numpy, unit_of
from bayestar_wf.io.tables.headings import Heading, distinct_names, headings_beside

IN_MEMORY = "your table"
"""What messages call it."""


def is_path(given: Any) -> bool:
    """Whether `given` names a file."""
    return isinstance(given, str | os.PathLike)


def is_frame(given: Any) -> bool:
    """Whether `given` is a DataFrame. If pandas, which is slow to import, has not been, it cannot be."""
    return "pandas" in sys.modules and isinstance(given, sys.modules["pandas"].DataFrame)


def _is_series(given: Any) -> bool:
    return "pandas" in sys.modules and isinstance(given, sys.modules["pandas"].Series)


def is_table(given: Any) -> bool:
    """Whether `given` is a table in memory."""
    has_fields = isinstance(given, np.ndarray) and bool(given.dtype.names)
    return has_fields or is_frame(given) or _is_series(given) or isinstance(given, Table | Row | pa.Table | Mapping)


def as_table(given: Any) -> Any:
    """A DataFrame or an astropy table as it is, and any other table in memory as an astropy table."""
    if not is_table(given):
        raise InputError(f"A {type(given).__name__} is no table; give a DataFrame, an astropy table or a file's path.")
    if is_frame(given) or isinstance(given, Table):
        return given
    if isinstance(given, pa.Table):
        return to_astropy(given)
    if _is_series(given):  # one row of a DataFrame
        return given.to_frame().T.infer_objects()
    if isinstance(given, Mapping) and not any(map(np.ndim, given.values())):
        return Table([dict(given)])
    try:
        return Table(given, copy=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"The columns of {IN_MEMORY} make no table ({error}); give each a value for every row."
        ) from None


class MemoryTable:
    """The columns of a table in memory, which are converted only when they are asked for.

    A DataFrame's named index counts as a column. A column of `SkyCoord`s gives `ra`, `dec` and any `distance`.

    Attributes:
        names: The columns', as a file's would be: without a unit in brackets, and all different.
        n_rows: The table's length.
    """

    def __init__(self, given: Any) -> None:
        table = as_table(given)
        columns = _of_frame(table) if is_frame(table) else _of_astropy(table)
        headings = [Heading(name, str(getattr(values, "unit", None) or "")) for name, values in columns]
        self.names = distinct_names(heading.name for heading in headings)
        self.n_rows = len(table)
        self._units = {name: heading.unit for name, heading in zip(self.names, headings, strict=True)}
        self._values = {name: values for name, (_, values) in zip(self.names, columns, strict=True)}

    def column(self, name: str) -> tuple[pa.Array, str]:
        """A column's values, and its unit or a blank."""
        values = self._values[name]
        try:
            converted = _from_pandas(values) if hasattr(values, "isna") else _from_array(values)
        except (pa.ArrowException, TypeError, ValueError, OverflowError):  # objects of mixed kinds
            converted = pa.array([None if value is None else str(value) for value in values], pa.string())
        return converted, self._units[name]

    def to_arrow(self) -> pa.Table:
        """All the columns, each with its unit in its field's metadata."""
        columns = [self.column(name) for name in self.names]
        described = zip(self.names, columns, strict=True)
        fields = [pa.field(name, values.type, metadata={"unit": unit}) for name, (values, unit) in described]
        return pa.table([values for values, _ in columns], schema=pa.schema(fields))


def _of_frame(frame: Any) -> list[tuple[str, Any]]:
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    columns = [(str(name), values) for name, values in frame.items()]
    return columns + [(str(name), frame.index.get_level_values(name)) for name in levels]


def _of_astropy(table: Table) -> list[tuple[str, Any]]:
    columns = [(name, values) for name, values in table.items() if not isinstance(values, SkyCoord)]
    coords = [values for values in table.values() if isinstance(values, SkyCoord)]
    names = {name.lower() for name, _ in columns}
    has_ra = any(name.lower() in names for name in positions.NAMES["ra"])
    if len(coords) > 1 and not (has_ra or {"l", "b"} <= set(table.colnames)):
        raise InputError(f"There are {len(coords)} columns of coordinates in {IN_MEMORY}; keep only the one to use.")
    if len(coords) == 1:
        ra, dec, s = in_frame(coords[0], "icrs")
        if not has_ra:
            columns += [("ra", ra * u.deg), ("dec", dec * u.deg)]
        if s is not None and "distance" not in names:
            columns.append(("distance", s * u.pc))
    return columns


def _from_pandas(values: Any) -> pa.Array:
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "fiub":
        return from_numpy(values.to_numpy())
    converted = pa.array(values, from_pandas=True)
    converted = converted.combine_chunks() if isinstance(converted, pa.ChunkedArray) else converted
    return converted.dictionary_decode() if pa.types.is_dictionary(converted.type) else converted


def _from_array(values: Any) -> pa.Array:
    data, mask = get_data_and_mask(values)
    return from_numpy(np.asarray(data), mask if np.any(mask) else None)


def to_astropy(table: pa.Table) -> Table:
    """An Arrow table, with its units, and with its nulls masked. Lists of one length make a column of vectors."""
    columns = []
    for field, chunks in zip(table.schema, table.columns, strict=True):
        values, mask = _with_mask(chunks.combine_chunks())
        unit = u.Unit(unit_of(field), parse_strict="silent") if unit_of(field) else None
        options = {"name": field.name, "unit": unit if values.dtype.kind in "fiu" else None}
        columns.append(MaskedColumn(values, mask=mask, **options) if mask.any() else Column(values, **options))
    return Table(columns, copy=False)


def _with_mask(values: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    mask = values.is_null().to_numpy(zero_copy_only=False)
    kind = values.type
    if pa.types.is_string(kind) or pa.types.is_large_string(kind):
        return np.array(values.fill_null("").to_pylist(), str), mask
    if pa.types.is_integer(kind) or pa.types.is_boolean(kind):
        return values.fill_null(pa.scalar(0).cast(kind)).to_numpy(zero_copy_only=False, writable=True), mask
    if (pa.types.is_list(kind) or pa.types.is_large_list(kind)) and pa.types.is_floating(kind.value_type):
        lengths = values.value_lengths().drop_null().unique().to_pylist()
        if len(lengths) == 1:
            present = values.flatten().to_numpy(zero_copy_only=False).reshape((~mask).sum(), lengths[0])
            vectors = np.full((len(values), lengths[0]), np.nan, present.dtype)
            vectors[~mask] = present
            return vectors, np.isnan(vectors)
    return values.to_numpy(zero_copy_only=False, writable=True), mask


def with_columns(table: Any, added: Table) -> Any:
    """A copy of a DataFrame or astropy table, with the columns `added`. Its own of the same name get a prefix."""
    names = list(table.columns)
    renamed = headings_beside(list(map(str, names)), added.colnames)
    changes = {name: new for name, new in zip(names, renamed, strict=True) if new != str(name)}
    if is_frame(table):
        frame = table.rename(columns=changes)
        for name, column in added.items():
            frame[name] = _for_pandas(column)
        return frame
    result = table.copy()
    for name, new in changes.items():
        result.rename_column(name, new)
    result.add_columns(list(added.values()), copy=False)
    return result


def _for_pandas(column: Column) -> Any:
    """A masked number is NaN beneath its mask, which is how pandas marks it."""
    values = np.asarray(column)
    if values.dtype.kind != "U":
        return values
    import pandas as pd

    return pd.Series(pa.array(values), dtype="str").array
