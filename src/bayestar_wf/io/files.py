"""Stored files: written whole or not at all, and marked with their format version."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from bayestar_wf.errors import InputError
from bayestar_wf.io.checksums import digest

FORMAT_VERSION = 1
VERSION_KEY = "bayestar_wf_format"
"""Holds the format version: an HDF5 root attribute, a key of Parquet's schema metadata, or a JSON key."""

_GAIA_ID = {"name": "gaia_id", "field_name": "gaia_id", "pandas_type": "int64", "numpy_type": "Int64", "metadata": None}
STAR_METADATA = {
    VERSION_KEY: str(FORMAT_VERSION),
    "pandas": json.dumps({"index_columns": [], "column_indexes": [], "columns": [_GAIA_ID]}),
}
"""For Parquet tables of stars. Without the hint, pandas reads integers that have nulls as floats, which rounds them."""

CHECKSUMMED = ("v110", "v110")
"""h5py's `libver` for a layout that has checksums on its indexes and attributes too."""
HDF5_FAULTS = (OSError, KeyError, RuntimeError)
"""What h5py raises for a damaged file."""

PathLike = str | os.PathLike[str]
_PARTIAL = ".partial-"


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    path.unlink(missing_ok=True)


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch name for a file or a folder, which becomes `path` only if the block finishes.

    So a job that is killed never leaves half a file under a name that a later job would trust.
    """
    final = Path(path)
    final.parent.mkdir(parents=True, exist_ok=True)
    # A job that has outlived its run does not share a name with the one that replaces it.
    scratch = final.with_name(f"{_PARTIAL}{os.environ.get('BAYESTAR_WF_RUN', '')}-{final.name}")
    _remove(scratch)
    try:
        yield scratch
        if scratch.is_dir():
            _remove(final)
        else:
            with scratch.open("rb") as file:
                os.fsync(file.fileno())  # a shared file system may report a full disk only now
        scratch.replace(final)
    finally:
        _remove(scratch)


def remove_partial(folder: Path) -> None:
    """Delete what killed jobs left half written in a folder."""
    for path in folder.glob(f"{_PARTIAL}*"):
        _remove(path)


def sha256(path: PathLike) -> str:
    """A file's checksum."""
    return digest(Path(path), "SHA-256")


def damaged(path: PathLike, delete: str = "it") -> InputError:
    """The error for a file of the workflow's own that cannot be read."""
    return InputError(f"{path} is damaged; delete {delete} and run the same command again, which rebuilds it.")


def check_version(path: PathLike, version: int) -> None:
    """Refuse a file from a later release."""
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, newer than this release reads; upgrade bayestar-wf.")


def check_parquet_version(path: PathLike, metadata: dict[bytes, bytes] | None) -> None:
    """The same, from the metadata of a Parquet file's schema."""
    check_version(path, int((metadata or {}).get(VERSION_KEY.encode(), FORMAT_VERSION)))


@contextmanager
def create_hdf5(path: PathLike, **options: Any) -> Iterator[h5py.File]:
    """Write an HDF5 file atomically, with h5py's `options`. The same content gives the same bytes."""
    with atomic(path) as scratch, h5py.File(scratch, "w", locking=False, **options) as file:
        file.attrs[VERSION_KEY] = FORMAT_VERSION
        yield file


def _read_only(path: PathLike) -> h5py.File:
    try:
        return h5py.File(path, "r", locking=False)
    except OSError:  # HDF5 refuses that if this process, a notebook say, has the file open with a lock
        return h5py.File(path, "r")


@contextmanager
def open_hdf5(path: PathLike) -> Iterator[h5py.File]:
    """Read an HDF5 file without a lock, which some shared file systems refuse."""
    try:
        file = _read_only(path)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; check the path.") from None
    except (PermissionError, IsADirectoryError) as error:
        raise InputError(f"{path} cannot be read ({os.strerror(error.errno or 0)}); name a file that can.") from None
    except OSError:
        raise InputError(f"{path} is damaged or is not HDF5; delete it, then build or download it again.") from None
    with file:
        check_version(path, file.attrs.get(VERSION_KEY, FORMAT_VERSION))
        yield file


def write_csv(path: PathLike, table: Any) -> None:
    """Write a pandas table atomically, with the format version as its last column."""
    with atomic(path) as scratch:
        table.assign(**{VERSION_KEY: FORMAT_VERSION}).to_csv(scratch, index=False)


def write_json(path: PathLike, content: dict[str, Any]) -> None:
    """Write a JSON object atomically."""
    with atomic(path) as scratch:
        scratch.write_text(json.dumps({VERSION_KEY: FORMAT_VERSION, **content}, indent=1) + "\n", encoding="utf-8")


def read_json(path: PathLike) -> dict[str, Any]:
    """Read what `write_json` wrote."""
    try:
        content = json.loads(Path(path).read_text(encoding="utf-8"))
        version = content.pop(VERSION_KEY)
    except (ValueError, KeyError):
        raise damaged(path) from None
    check_version(path, version)
    return content
