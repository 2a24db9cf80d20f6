"""An input's files as chunks of named quantities, in the package's units."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayestar_wf.catalogs import dialects, scales
from bayestar_wf.catalogs.account import Account
from bayestar_wf.catalogs.gaps import Gaps
from bayestar_wf.catalogs.recognition import recognise
from bayestar_wf.errors import InputError
from bayestar_wf.io import positions, units
from bayestar_wf.io.epochs import check_frame, stated_epoch
from bayestar_wf.io.tables import read_chunks
from bayestar_wf.io.tables.base import unit_of
from bayestar_wf.io.values import Column, numbers, without_placeholders
from bayestar_wf.model.bands import COLOURS
from bayestar_wf.sky import sphere

logger = logging.getLogger(__name__)

Witness = Callable[[Column, np.ndarray, np.ndarray], np.ndarray]
"""Says which of a survey's identifiers encode the RA and Dec, in degrees, that it is given."""

_UNWISE_BANDS = ("wise_w1_", "wise_w2_")
_WITNESSED_ROWS = 200
"""The identifiers of this many rows of a chunk decide the unit of its positions."""


@dataclass
class Input:
    """One input, and what the config says about its columns.

    Attributes:
        kind: The survey that it is of, or a merged table.
        files: Its paths.
        columns: The user's own column for some quantities.
        units: The user's own unit for some quantities.
        witness: Checks positions against the survey's identifiers.
        recogniser: Finds each file's columns, as `recognition.recognise` does.
        check: Watches the positions whose unit nothing tells.
        warned: The warnings given so far.
        names: All the columns of each file so far.
        may_be_empty: Whether there can be a catalogue without any of its rows.
    """

    kind: dialects.Source
    files: Sequence[str]
    columns: Mapping[str, str]
    units: Mapping[str, str]
    witness: Witness | None = None
    recogniser: Callable[[dialects.Source, list[str], Mapping[str, str], str, list[str]], dict[str, str]] = recognise
    check: positions.UnitCheck = field(default_factory=positions.UnitCheck)
    warned: set[str] = field(default_factory=set)
    names: dict[str, list[str]] = field(default_factory=dict)
    may_be_empty: bool = False

    @property
    def where(self) -> str:
        """How messages name the input."""
        return self.files[0] + (f" and {len(self.files) - 1} more" if len(self.files) > 1 else "")

    def chunks(self, account: Account) -> Iterator["Chunk"]:
        """Read all rows of all files, a chunk at a time, and enter each file in the `account`.

        Each file's columns are recognised by themselves, so an input may mix formats and dialects.
        """
        dialects.check_quantities(self.kind, "columns", self.columns)
        dialects.check_quantities(self.kind, "units", self.units)
        total = 0
        for path in self.files:
            found: dict[str, str] = {}
            file = File(self, path, found)
            rows = 0
            for count, columns in self.read(path, found):
                yield Chunk(self, file, columns, count, total + rows)
                rows += count
            logger.info("%s: %d rows, with %s", path, rows, ", ".join(f"{q} = {name}" for q, name in found.items()))
            self._tell_skipped(file, account)
            account.add_input(self.kind.name, path, rows)
            total += rows
        if not total and not self.may_be_empty:
            raise InputError(f"{self.where} has column names but no rows; give a table with stars in it.")
        self.check.conclude(self.kind.name, self.where, is_archival=self.kind.is_survey and "ra" not in self.columns)

    def read(self, path: str, found: dict[str, str]) -> Iterator[tuple[int, dict[str, Column]]]:
        """Each chunk of one file: its number of rows, and its columns by quantity. `found` gets the columns' names."""
        rows = 0
        for table in read_chunks(path, partial(self._choose, path, found)):
            if len(table):
                yield len(table), {quantity: self._column(table, quantity, found, path, rows) for quantity in found}
            rows += len(table)

    def warn(self, path: str, message: str) -> None:
        """Log that the file at `path` `message`, once for the whole input."""
        if message not in self.warned:
            self.warned.add(message)
            logger.warning("%s %s.", path, message)

    def _tell_skipped(self, file: "File", account: Account) -> None:
        """Give one warning for all that was skipped in a file, but for what an earlier file has told."""
        if news := [message for message in file.skipped if message not in self.warned]:
            self.warned.update(news)
            account.skipped += [f"{Path(file.path).name} {message}." for message in news]
            logger.warning("%s %s.", file.path, "; it ".join(news))

    def _choose(self, path: str, found: dict[str, str], names: list[str]) -> list[str]:
        notes: list[str] = []
        found.clear()
        found.update(self.recogniser(self.kind, names, self.columns, path, notes))
        self.names[path] = names
        for note in notes:
            self.warn(path, f"{note}; if that is wrong, name the right column under `columns.{self.kind.name}`")
        return list(dict.fromkeys(found.values()))

    def _column(self, table: pa.Table, quantity: str, found: dict[str, str], path: str, first_row: int) -> Column:
        """A quantity's column. The config's unit comes before the file's, and an error's own before its value's."""
        value = quantity.removesuffix("_err")
        stated = (self.units.get(quantity), self.units.get(value))
        in_file = (unit_of(table.field(found[quantity])), unit_of(table.field(found[value])))
        unit = next((unit for unit in (*stated, *in_file) if unit and units.is_stated(unit)), "")
        values = table[found[quantity]]
        whole = values.chunk(0) if values.num_chunks == 1 else values.combine_chunks()
        column = Column(whole, found[quantity], path, first_row, unit)
        is_unwise = quantity.startswith(_UNWISE_BANDS) and not quantity.endswith("_err")
        return _of_one_band(column, quantity, found) if is_unwise else column


def _of_one_band(column: Column, quantity: str, found: Mapping[str, str]) -> Column:
    """unWISE's own files have a pair of values in each cell, for W1 and W2."""
    index = 0 if quantity.startswith(_UNWISE_BANDS[0]) else 1
    if pa.types.is_nested(column.values.type):
        return replace(column, values=pc.list_element(column.values, index))
    if found.get(quantity.replace(_UNWISE_BANDS[index], _UNWISE_BANDS[1 - index])) == column.name:
        raise InputError(
            f"{column.where} has one value in each row, for either W1 or W2; give a table with both bands, "
            f"or add the band to its name, as in `{column.name}_w1`."
        )
    return column


@dataclass
class File:
    """What holds for a whole file, and so must not depend on where its chunks begin. Each is found when first needed.

    Attributes:
        input: The input that it is part of.
        path: Where it is.
        found: Its column for each quantity.
        axes: The pair of coordinates that is used, once that is chosen.
        frame_checked: Whether its metadata have been searched for another equinox than 2000.
        filled: The bands for which a chunk has had aperture or Kron magnitudes, which spares a look at `gaps`.
        skipped: The cuts and corrections that it does not allow, each as the rest of a sentence about it.
    """

    input: Input
    path: str
    found: dict[str, str]
    axes: tuple[str, str] | None = None
    frame_checked: bool = False
    filled: set[str] = field(default_factory=set)
    skipped: list[str] = field(default_factory=list)

    @cached_property
    def gaps(self) -> Gaps:
        """Its empty cells, for which it is read a second time."""
        return Gaps.count(columns for _, columns in self.input.read(self.path, {}))

    @cached_property
    def epoch(self) -> float | None:
        """The year of its positions, if its metadata state one."""
        return stated_epoch(self.path, self.found["ra"])


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows of one file. `first_row` counts from 0 through all the input's files."""

    input: Input
    file: File
    columns: dict[str, Column]
    rows: int
    first_row: int

    @property
    def path(self) -> str:
        """Where the file is."""
        return self.file.path

    def __contains__(self, quantity: str) -> bool:
        return quantity in self.columns

    def warn(self, message: str) -> None:
        """Log that the file `message`, once for the whole input."""
        self.input.warn(self.path, message)

    def skip(self, message: str) -> None:
        """Note that the file `message`, which says what was skipped and why."""
        if message not in self.file.skipped:
            self.file.skipped.append(message)

    def warn_if_absent(self, measurements: list[str]) -> None:
        """Name the bands, or the parallax, that the file lacks."""
        if absent := [name for name in measurements if name not in self]:
            self.warn(f"has no column for {', '.join(absent)}, so its stars are fitted without")

    def raw(self, quantity: str) -> np.ndarray:
        """A quantity as stored; all NaN if the file lacks it."""
        return numbers(self.columns[quantity]) if quantity in self else np.full(self.rows, np.nan)

    def values(self, quantity: str, unit: str = "", raw: np.ndarray | None = None) -> np.ndarray:
        """A quantity in `unit`, with NaN for what is missing or a placeholder."""
        values = without_placeholders(self.raw(quantity) if raw is None else raw)
        column = self.columns.get(quantity)
        if unit and column:
            return values * units.factor(column.unit, unit, column.where)
        return values

    def magnitudes(self, quantity: str, raw: np.ndarray | None = None) -> np.ndarray:
        """Magnitudes as float32, with NaN for what is missing or a placeholder."""
        return scales.real_magnitudes(self.values(quantity, "mag", raw)).astype(np.float32)

    def colours(self, quantity: str, raw: np.ndarray | None = None) -> np.ndarray:
        """Colours as float32, with NaN for what is missing or a placeholder."""
        return scales.real_colours(self.values(quantity, "mag", raw), self.values(f"{quantity}_err")).astype(np.float32)

    def measurement(self, name: str, raw: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """A band (float32, mag) or the parallax (mas), and its error. Each is NaN where it is not valid."""
        if name != "parallax":
            if name in self and name not in self.input.kind.own_bands:
                scales.check_system(name, self.columns[name])
            value = self.colours(name, raw) if name in COLOURS else self.magnitudes(name, raw)
            return value, scales.real_errors(self.values(f"{name}_err", "mag")).astype(np.float32)
        value = self.values(name, "mas", raw)
        error = self.values("parallax_err", "mas")
        error = np.where(error > 0, error, np.nan)
        if "parallax" not in self.input.units:
            scales.check_parallaxes(value, error, self.input.kind.name, self.path)
        return value, error

    def position(self, axes: tuple[str, str]) -> tuple[np.ndarray, np.ndarray]:
        """Longitudes and latitudes in degrees; NaN where they are not on the sky."""
        first, second = (self.columns[axis] for axis in axes)
        if axes[0] == "ra" and not self.file.frame_checked:
            check_frame(self.path, first.name)
            self.file.frame_checked = True
        said = self.input.units.get(axes[0])
        lon, known = positions.degrees(first, is_ra=axes[0] == "ra")
        lat, _ = positions.degrees(second)
        if not said and self.input.witness and "id" in self:
            lon, lat, witnessed = self._as_witnessed(lon, lat, self.input.witness)
            known |= witnessed
        valid = positions.is_valid(lon, lat)
        beyond = np.isfinite(without_placeholders(lon) + without_placeholders(lat)) & ~valid
        if beyond.sum() > max(valid.sum() / 10, 2):
            row = np.argmax(beyond)
            raise InputError(
                f"In {self.path}, many positions are not on the sky, such as {first.name} = {lon[row]:g}, "
                f"{second.name} = {lat[row]:g}; check that the two are not swapped, or give their unit under `units`."
            )
        if not known:
            self.input.check.see(axes, lon[valid], lat[valid])
        return sphere.wrap(np.where(valid, lon, np.nan)), np.where(valid, lat + 0.0, np.nan)

    def _as_witnessed(self, ra: np.ndarray, dec: np.ndarray, witness: Witness) -> tuple[np.ndarray, np.ndarray, bool]:
        """The positions in whichever of degrees, hours and radians agrees with the identifiers, if any does."""
        ids = self.columns["id"]
        ids = replace(ids, values=ids.values[:_WITNESSED_ROWS])
        readings = positions.readings(ra, dec)
        agreeing = []
        for lon, lat in readings:
            sample = without_placeholders(np.array([lon[:_WITNESSED_ROWS], lat[:_WITNESSED_ROWS]]))
            agreeing.append(witness(ids, *np.nan_to_num(sample)).mean())
        best = int(np.argmax(agreeing))
        if agreeing[best] > 0.5:
            return *readings[best], True
        return ra, dec, False
