"""The files that a path, a glob or a folder stands for."""

import glob
import os
import re
from pathlib import Path

from bayestar_wf.errors import InputError
from bayestar_wf.io.properties import COLLECTION, main_catalogue, within_copy

_COMPRESSED = {".gz", ".bz2", ".xz"}
_TABLES = {".csv", ".tsv", ".ecsv", ".tbl", ".ipac", ".vot", ".votable", ".xml", ".json", ".txt", ".dat", ".tab"}
_TABLES |= {".fits", ".fit", ".parquet", ".pq", ".parq", ".h5", ".hdf5"}
_NOTES = ("readme", "license", "licence", "md5sum", "sha256sum")
_UNFINISHED = {".part", ".crdownload", ".download"}


def list_files(name: str) -> list[str]:
    """List the tables that a file, a glob or a folder stands for, in order of their paths.

    A folder is searched at any depth. Hidden files, notes and the indexes of a HATS catalogue are passed over.
    """
    matches = [name] if Path(name).exists() else sorted(glob.glob(name, recursive=True))  # noqa: PTH207
    files = []
    for match in map(Path, matches):
        files += _in_folder(match) if match.is_dir() else [match]
    if not files:
        raise InputError(f"{name} holds no table; name a file, a glob or a folder of tables.")
    for file in files:
        if re.search(r"\{.+\}", str(file)):
            raise InputError(f"{file} has braces in its path, which Snakemake takes for a wildcard; rename it.")
    return list(dict.fromkeys(map(str, files)))


def _in_folder(folder: Path) -> list[Path]:
    if (collection := folder / COLLECTION).is_file():
        named = main_catalogue(collection.read_bytes())
        folder = next(filter(Path.is_dir, (folder / named, folder / within_copy(named))), folder)
    files = []
    for parent, folders, names in os.walk(folder, followlinks=True):
        folders[:] = [name for name in folders if not name.startswith((".", "_"))]
        files += [Path(parent, name) for name in names if not name.lower().startswith((".", "_", "~$", *_NOTES))]
    # A HATS catalogue keeps its rows under Norder=*/, beside indexes and sky maps that are tables too.
    partitions = [file for file in files if any(p.startswith("Norder=") for p in file.relative_to(folder).parts)]
    for file in files:
        if file.suffix in _UNFINISHED:
            raise InputError(f"{file} is an unfinished download; finish it or delete it.")
    suffixes = _TABLES | _COMPRESSED | {""}
    return sorted(file for file in partitions or files if file.suffix.lower() in suffixes)
