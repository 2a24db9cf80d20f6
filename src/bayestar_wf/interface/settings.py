"""From a function's keyword arguments, and the tables among them, to a config and its files."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import yaml

from bayestar_wf.catalogs.kinds import KINDS, kind_of
from bayestar_wf.config import load
from bayestar_wf.config.catalog import SOURCES
from bayestar_wf.errors import InputError
from bayestar_wf.io import memory
from bayestar_wf.io.files import atomic
from bayestar_wf.io.listing import list_files
from bayestar_wf.running.arguments import find_config

_BASES = ("ps1", "gaia")


class Request:
    """The settings of a call.

    Args:
        table: The stars, or None if the settings name them.
        configfile: A file of settings, a list of them, or None. Later ones override earlier ones.
        settings: These override them all.

    Attributes:
        tables: Those that are in memory, as Parquet, by a name for each.
    """

    def __init__(self, table: Any, configfile: Any, settings: Mapping[str, Any]) -> None:
        listed = [configfile] if memory.is_path(configfile) else configfile
        self._files = [] if listed is None else [find_config(Path(file)) for file in listed]
        self.tables: dict[str, bytes] = {}
        self._settings: dict[str, Any] = {}
        for file in self._files:
            _update(self._settings, _read(file))
        if table is not None:
            if named := [name for name in SOURCES if name != "surveys" and settings.get(name) is not None]:
                raise InputError(f"Both the table and `{named[0]}` name the stars; give only one of them.")
            self._settings = {name: value for name, value in self._settings.items() if name not in SOURCES}
            table = table if memory.is_path(table) else memory.as_table(table)
        _update(self._settings, self._plain(settings, ""))
        self._table = self._plain(table, "stars")
        if table is None and not any(self._settings.get(name) for name in SOURCES):
            raise InputError("No stars are given; pass a table, or set `surveys`, `estimates` or `region`.")
        self._validate({name: value for name, value in self._settings.items() if name not in SOURCES})

    def _plain(self, value: Any, name: str) -> Any:
        """A value as YAML would give it. A table in memory is kept aside, and `_Stored` stands for it."""
        is_input = name in ("stars", "catalog", "estimates", "band_table") or name.startswith("surveys.")
        is_download = isinstance(value, Mapping) and "url" in value
        if is_input and memory.is_table(value) and not is_download:
            sink = pa.BufferOutputStream()
            pq.write_table(memory.MemoryTable(value).to_arrow(), sink)
            self.tables[name] = sink.getvalue().to_pybytes()
            return _Stored(name)
        if isinstance(value, Mapping):
            return {key: self._plain(inner, f"{name}.{key}".lstrip(".")) for key, inner in value.items()}
        if isinstance(value, u.Quantity):
            raise InputError(f"`{name}` cannot be a quantity; give a plain number, in the unit that the manual states.")
        if isinstance(value, list | tuple):
            return [self._plain(inner, name) for inner in value]
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    def _validate(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        given = {name: value for name, value in settings.items() if not isinstance(value, _Stored)}
        try:
            return load(given, self._files).model_dump(mode="json", exclude_unset=True)
        except InputError as error:
            raise InputError(str(error).replace("In the config,", "Among the settings,")) from None

    @property
    def essence(self) -> bytes:
        """What tells this request from another."""
        return b"".join([repr((self._table, sorted(self._settings.items()))).encode(), *self.tables.values()])

    def write(self, folder: Path) -> tuple[dict[str, Any], dict[str, str]]:
        """Write the tables into `folder`, but leave alone a file that is the same already, so that no job reruns.

        Args:
            folder: It is made if need be.

        Returns:
            The settings, with absolute paths; and what messages should call each file that was written, by its path.
        """
        names = {}
        for name, content in self.tables.items():
            path = _file_of(name, folder)
            if not (path.is_file() and path.read_bytes() == content):
                with atomic(path) as scratch:
                    scratch.write_bytes(content)
            names[str(path)] = memory.IN_MEMORY if name == "stars" else f"{memory.IN_MEMORY} `{name}`"
        settings = _located(self._settings, folder)
        if self._table is not None:
            _add_stars(settings, os.path.expanduser(_located(self._table, folder)))  # noqa: PTH111
        return self._validate(settings), names


class _Stored(str):
    """The name of a table in memory."""


def _file_of(name: str, folder: Path) -> Path:
    return folder.absolute() / f"{name}.parquet"


def _located(value: Any, folder: Path) -> Any:
    if isinstance(value, dict):
        return {key: _located(inner, folder) for key, inner in value.items()}
    return str(_file_of(value, folder)) if isinstance(value, _Stored) else value


def _add_stars(settings: dict[str, Any], path: str) -> None:
    """Name the table as the input whose columns it has. Beside other surveys, it is the one that lists the stars."""
    others = settings.get("surveys") or {}
    kinds: Sequence[str] = KINDS
    if others:
        kinds = [kind for kind in _BASES if kind not in others]
        if not kinds:
            raise InputError("Both the table and `surveys` name the stars; give only one of them.")
    columns = settings.get("columns") or {}
    first_file, *_ = list_files(path)
    bands = settings["bands"] if isinstance(settings.get("bands"), list) else []
    kind = kind_of(first_file, bands, columns, sorted(kinds, key=lambda kind: kind not in columns))
    if kind not in _BASES:
        settings[kind] = path
        return
    settings["surveys"] = others | {kind: path}
    if kind == "gaia" and "ps1" in others:
        settings.setdefault("base_survey", kind)


def _read(file: Path) -> dict[str, Any]:
    try:
        content = yaml.safe_load(file.read_bytes()) or {}
    except yaml.YAMLError:
        content = None
    if not isinstance(content, dict):
        raise InputError(f"{file} is not a config in YAML; correct it, or write one with `bayestar-wf init`.")
    return content


def _update(settings: dict[str, Any], changes: Mapping[str, Any]) -> None:
    """Override settings, group by group, as a later config file does."""
    for name, value in changes.items():
        if isinstance(value, dict) and isinstance(settings.get(name), dict):
            _update(settings[name], value)
        else:
            settings[name] = value


def checked_cores(cores: Any) -> int | None:
    """A user's number of cores, or None for all."""
    if cores is None:
        return None
    if not isinstance(cores, int | np.integer) or cores < 1:
        raise InputError(f"`cores` cannot be {cores!r}; give a whole number of 1 or more.")
    return int(cores)
