"""A user's table of places: its positions, numbers and names, however their columns are spelled."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import astropy.units as u
import numpy as np
import pyarrow as pa

from bayestar_wf.errors import InputError
from bayestar_wf.io import coordinates, positions, units, values
from bayestar_wf.io.identifiers import integers_only
from bayestar_wf.io.memory import IN_MEMORY, MemoryTable, is_path
from bayestar_wf.io.names import first_of, warn_of_rivals
from bayestar_wf.io.tables import read_whole
from bayestar_wf.io.tables.base import unit_of
from bayestar_wf.io.tables.headings import name_and_unit

_IDENTIFIERS = {"gaia_id", "source_id"}  # by which a list of stars may be paired with ours, without positions


class Places:
    """A table of places. Columns are found by any of several names, in either case.

    Args:
        source: A table in memory, or a file. Of several in a file, the one is read that has positions and the columns
            `needed`.
        needed: Names in lower case.
        as_typed: Whether `table` is to be handed back to the user; see `read_chunks`.

    Attributes:
        path: The file, or what messages call a table in memory.
        names: Its columns'.
        table: All that was read from a file.
    """

    def __init__(self, source: Any, needed: Sequence[str] = (), as_typed: bool = False) -> None:
        self._in_memory = None if is_path(source) else MemoryTable(source)
        self.path = IN_MEMORY if self._in_memory else source
        if self._in_memory:
            self.names = self._all_if_useful(needed, self._in_memory.names)
        else:
            self.table = read_whole(source, partial(self._all_if_useful, needed), as_typed)
            self.names = self.table.column_names

    def _stored(self, name: str) -> tuple[pa.Array, str]:
        if self._in_memory:
            return self._in_memory.column(name)
        return self.table[name].combine_chunks(), unit_of(self.table.schema.field(name))

    def _all_if_useful(self, needed: Sequence[str], names: list[str]) -> list[str]:
        present = set(map(str.lower, names))
        if present.isdisjoint(_IDENTIFIERS) and not any(map(positions.is_coordinate, names)):
            raise self._lacking("columns `l`, `b` or `ra`, `dec`", names)
        if missing := [name for name in needed if name not in present]:
            raise self._lacking(f"column `{missing[0]}`", names)
        return names

    def __len__(self) -> int:
        return self._in_memory.n_rows if self._in_memory else self.table.num_rows

    def find(self, *names: str) -> str | None:
        """The first of `names` that the table has, as the table spells it."""
        return first_of(names, self.names, str(self.path))

    def require(self, *names: str) -> str:
        """`find`, for a column that must be there."""
        if name := self.find(*names):
            return name
        raise self._lacking("column " + " or ".join(f"`{name}`" for name in names))

    def _lacking(self, what: str, names: Sequence[str] | None = None) -> InputError:
        present = ", ".join((self.names if names is None else names)[:20])
        return InputError(f"{self.path} has no {what} (it has {present}); add what is missing, or rename it.")

    def column(self, *names: str) -> values.Column:
        """The first of `names` that the table has, as it is stored."""
        name = self.find(*names) or self.require(*(name_and_unit(name)[0] for name in names))
        stored, unit = self._stored(name)
        return values.Column(stored, name, str(self.path), unit=unit)

    def other_columns(self) -> list[str]:
        """The columns that hold neither a position nor a distance."""
        return [name for name in self.names if not positions.is_place(name)]

    def texts(self, *names: str) -> list[str]:
        """A column as text, with a missing value empty."""
        return [text or "" for text in values.text(self.column(*names).values).to_pylist()]

    def identifiers(self, *names: str) -> np.ndarray:
        """A column of exact integers, with a missing value −1."""
        return integers_only(self.column(*names)).fill_null(-1).to_numpy()

    def numbers(self, *names: str, unit: str | None = None) -> np.ndarray:
        """A column as floats, with a missing value NaN. If the file states its unit, it is converted to `unit`."""
        column = self.column(*names)
        warn_of_rivals(column.name, names, self.names, column.path)
        if values.is_text(column.values):
            grouping = "." if self._has_decimal_commas() else ","
            values.refuse_doubtful_mark(column, values.plain_digits(values.text(column.values)), grouping)
        numbers = values.numbers(column)
        numbers = np.where(np.isposinf(numbers), numbers, values.without_placeholders(numbers))
        return self.converted(numbers, column, unit) if unit else numbers

    @staticmethod
    def converted(numbers: np.ndarray, column: values.Column, unit: str) -> np.ndarray:
        """Numbers that are in the unit of `column`, in `unit`. If that column states none, they stay as they are."""
        if not units.is_stated(column.unit):
            return numbers
        try:
            stated = u.Unit(column.unit.lower() if units.is_unit(column.unit) else column.unit)
            return (numbers * stated).to_value(unit)
        except (ValueError, TypeError):
            raise InputError(f"{column.where} is in {column.unit!r}; give it in {unit}.") from None

    def _has_decimal_commas(self) -> bool:
        """Whether the coordinates have them. Their commas are beyond doubt, as no angle runs to thousands."""
        names = set(self.names) - {"L"}  # which may be a luminosity
        columns = [self._stored(name)[0] for name in names if positions.is_coordinate(name)]
        return any(values.is_text(column) and values.has_mark(column, ",") for column in columns)

    def galactic(self) -> tuple[np.ndarray, np.ndarray]:
        """l and b in degrees, from those columns or else from ICRS `ra` and `dec`. A missing position is NaN."""
        if found := coordinates.galactic(self.names, self.column, str(self.path), not self._in_memory):
            return found
        raise self._lacking("columns `l`, `b` or `ra`, `dec`")
