"""The published Bayestar maps, fetched by name."""

import logging
import os
import re
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from bayestar_wf.errors import InputError
from bayestar_wf.io import dataverse
from bayestar_wf.io.checksums import Checksum
from bayestar_wf.io.downloads import FAULTS, copy_file, download, in_data_folder
from bayestar_wf.io.files import HDF5_FAULTS, PathLike, open_hdf5
from bayestar_wf.io.network import diagnose
from bayestar_wf.runtime.cache import cache_folder

logger = logging.getLogger(__name__)

RETRIES = 3
_FOLDER_SETTING = "`directory` (--directory)"


class Published(NamedTuple):
    """A map in the Harvard Dataverse."""

    name: str
    doi: str
    """Of its file."""
    in_mwdust: str
    """Its place in mwdust's data folder."""
    record: dataverse.Record | None = None
    """Its number, size and checksum. If None, the archive is asked for them."""

    @property
    def file_name(self) -> str:
        """What we and dustmaps call its file."""
        return f"{self.name}.h5"

    @property
    def other_name(self) -> str:
        """What mwdust calls its file. It differs only for Bayestar15."""
        return Path(self.in_mwdust).name


_RECORD_2019 = dataverse.Record(3424724, Checksum("MD5", "ab815d2fd3068d1b81a1bd61fb18a722", 727_902_836))
MAPS = {
    published.name: published
    for published in (
        Published("bayestar2019", "10.7910/DVN/2EJ9TX/1CUGA1", "green19/bayestar2019.h5", _RECORD_2019),
        Published("bayestar2017", "10.7910/DVN/LCYHJG/S7MP4P", "green17/bayestar2017.h5"),
        Published("bayestar2015", "10.7910/DVN/40C44C/TERL5A", "green15/dust-map-3d.h5"),
    )
}


def fetch_map(name: str, directory: PathLike | None = None, *, progress: bool = True) -> Path:
    """Give the path of a published map, which is downloaded and checked against its checksum the first time.

    A download that breaks is resumed, by this call or a later one. Nothing is downloaded if there is already a copy
    under `BAYESTAR_WF_DATA`, or in the data folder of dustmaps or mwdust.

    Args:
        name: "bayestar2019", "bayestar2017" or "bayestar2015". Spellings such as "Bayestar19" are understood.
        directory: The folder that is to hold the file. A copy that is found elsewhere is copied there. By default
            such a copy is used where it lies, and a download goes to the cache.
        progress: Whether to show a progress bar while downloading.

    Returns:
        The absolute path of the map's HDF5 file.

    Raises:
        InputError: There is no such map, or it cannot be downloaded or stored.

    Examples:
        >>> dust = DustMap(fetch_map("bayestar2019"))
    """
    published = _named(name)
    folder = cache_folder("maps") if directory is None else Path(directory).expanduser().absolute()
    path = folder / published.file_name
    page = f"https://doi.org/{dataverse.dataset_of(published.doi)}"
    otherwise = f"download the map from {page} in a browser and save it as {path}"

    try:
        record = published.record or dataverse.recall(published.doi) or _look_up(published, folder)
    except FAULTS as error:
        failure = diagnose(error)
        copy = next(filter(_is_whole, _copies(published, folder)), None)
        if copy is None:
            message = f"{published.file_name} could not be looked up at {dataverse.SERVER}, as {failure.cause}"
            raise InputError(f"{message}; {failure.cure}, or {otherwise}.") from None
        logger.warning("%s is used unchecked: its checksum could not be looked up, as %s.", copy, failure.cause)
    else:
        copy = _first_right(_copies(published, folder), record.checksum)

    if copy is not None:
        return copy.absolute() if directory is None or copy.parent == folder else _copied(copy, path)
    if directory is None and not folder.is_dir():  # the cache has fallen back on a folder that ends with this process
        raise InputError(f"{path.name} cannot be kept, as the cache cannot be written; name a {_FOLDER_SETTING}.")
    return download(
        record.url,
        record.checksum,
        path,
        RETRIES,
        progress=progress,
        otherwise=otherwise,
        folder_setting=_FOLDER_SETTING,
    )


def _named(name: str) -> Published:
    """The map that is meant by "bayestar2019", "Bayestar 19", "bayestar2019.h5", mwdust's "Green19" and the like."""
    spelling = re.fullmatch(r"(?:bayestar|green)[ _-]?(?:20)?(\d\d)(?:\.h5)?", str(name).strip().lower())
    if spelling and f"bayestar20{spelling[1]}" in MAPS:
        return MAPS[f"bayestar20{spelling[1]}"]
    raise InputError(f"No published map is called {name!r}; choose one of {', '.join(MAPS)}.")


def _look_up(published: Published, folder: Path) -> dataverse.Record:
    """Ask the archive for a map's record. A user who has a copy is not kept waiting for a second try."""
    retries = 0 if any(_copies(published, folder)) else RETRIES
    for failures in range(1, retries + 1):
        try:
            return dataverse.look_up(published.doi, published.other_name)
        except FAULTS as error:
            if diagnose(error).is_lasting:
                raise
        time.sleep(failures)
    return dataverse.look_up(published.doi, published.other_name)


def _copies(published: Published, folder: Path) -> Iterator[Path]:
    """The files on this computer that may be the map, with those in `folder` first."""
    seen = set()
    for place in _places(published, folder):
        if place not in seen and os.path.isfile(place):  # noqa: PTH113 (Path's raises in a folder that is closed to us)
            seen.add(place)
            yield place


def _places(published: Published, folder: Path) -> Iterator[Path]:
    names = [published.file_name, published.other_name]
    yield from (folder / name for name in names)
    yield cache_folder("maps") / published.file_name
    yield from in_data_folder(names)
    # mwdust is not asked, since importing it creates this folder.
    yield Path(os.environ.get("DUST_DIR") or "~/.mwdust").expanduser() / published.in_mwdust
    try:
        with warnings.catch_warnings(action="ignore"):  # dustmaps warns if it has never been configured
            from dustmaps.std_paths import data_dir
    except (ImportError, OSError):
        return
    yield Path(data_dir(), "bayestar", published.file_name)


def _first_right(copies: Iterator[Path], checksum: Checksum) -> Path | None:
    for copy in copies:
        if checksum.matches(copy):
            return copy
        logger.warning("%s does not have the expected %s, so it is not used.", copy, checksum.kind)
    return None


def _is_whole(path: Path) -> bool:
    """Whether a file has a map's parts. HDF5 records a file's length, so it refuses one that was cut short."""
    try:
        with open_hdf5(path) as file:
            return "pixel_info" in file and "samples" in file
    except (InputError, *HDF5_FAULTS):
        return False


def _copied(source: Path, path: Path) -> Path:
    try:
        copy_file(source, path)
    except OSError as error:
        cure = f"free some space or name another folder in {_FOLDER_SETTING}"
        raise InputError(f"{source} cannot be copied to {path} ({error.strerror}); {cure}.") from None
    return path
