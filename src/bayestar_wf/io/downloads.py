"""Files fetched by address and checksum. A download that breaks is resumed, by the same call or a later one."""

import ftplib
import http.client
import logging
import os
import shutil
import time
from collections.abc import Collection, Iterator
from pathlib import Path, PurePosixPath
from typing import BinaryIO
from urllib.parse import unquote, urlsplit

import urllib3

from bayestar_wf.errors import InputError
from bayestar_wf.io.checksums import Checksum, digest, remember
from bayestar_wf.io.network import CACHE_SETTING, diagnose
from bayestar_wf.io.partial import hold, partial_path, size_of
from bayestar_wf.io.transfer import complete
from bayestar_wf.runtime.cache import cache_folder

logger = logging.getLogger(__name__)

FAULTS = (OSError, ValueError, EOFError, ftplib.Error, http.client.HTTPException, urllib3.exceptions.HTTPError)
"""What a request, or storing its answer, may raise."""

_KEY_DIGITS = 16
"""How much of its SHA-256 names a file's folder in the cache, which keeps two files of one name apart."""


def fetch(url: str, sha256: str, retries: int = 3, name: str | None = None) -> Path:
    """A local copy of `url`: from under `BAYESTAR_WF_DATA`, from the cache, or downloaded into the cache.

    The copy is called `name`, or else what the address calls it.
    """
    name = name or PurePosixPath(unquote(urlsplit(url).path)).name or "download"
    checksum = Checksum("SHA-256", sha256.lower())
    for path in in_data_folder([name]):
        if checksum.matches(path):
            return path
        logger.warning("%s does not have the expected SHA-256, so it is not used.", path)
    cache = cache_folder("downloads", sha256[:_KEY_DIGITS])
    return download(url, checksum, cache / name, retries)


def in_data_folder(names: Collection[str]) -> Iterator[Path]:
    """The files with any of these `names` under `BAYESTAR_WF_DATA`, at any depth."""
    if data := os.environ.get("BAYESTAR_WF_DATA"):
        for folder, _, present in os.walk(data, followlinks=True):
            yield from (Path(folder, name) for name in names if name in present)


def download(
    url: str,
    checksum: Checksum,
    path: Path,
    retries: int = 3,
    *,
    progress: bool = False,
    otherwise: str | None = None,
    folder_setting: str = CACHE_SETTING,
) -> Path:
    """Make `path` a copy of `url`, unless it already has that checksum. It is written only once the sum is right.

    Args:
        url: The address.
        checksum: What the file should be.
        path: Where to put it.
        retries: How often to try again after a failure. A try that brings more of the file starts the count anew.
        progress: Whether to show a bar.
        otherwise: For a message, how the user can do without the download.
        folder_setting: For a message, where the user names another folder.

    Raises:
        InputError: If the first try and all `retries` fail, or one fails in a way that will not pass.
    """
    otherwise = otherwise or f"put a copy of {path.name} under the folder named in BAYESTAR_WF_DATA"
    partial = partial_path(path, checksum.value)
    wrong_sums: list[str] = []
    failures = 0
    while not checksum.matches(path):
        held = size_of(partial)
        try:
            found = _try(url, checksum, path, progress)
        except FAULTS as error:
            failure = diagnose(error, folder_setting)
            message = f"{url} could not be downloaded, as {failure.cause}; {failure.cure}, or {otherwise}."
            is_lasting = failure.is_lasting
            failures = 0 if size_of(partial) > held else failures + 1
        else:
            if found == checksum.value:
                break
            wrong = f"has the {checksum.kind} {found}, not {checksum.value}"
            message = f"{url} {wrong}; check the address and the sum, or {otherwise}."
            # A download that was damaged on the way, or joined from two versions of the file, would differ each time.
            is_lasting = found in wrong_sums or len(wrong_sums) == retries
            wrong_sums.append(found)
            failures += 1
        if (is_lasting or failures > retries) and not checksum.matches(path):  # another process may have made it
            raise InputError(message)
        time.sleep(failures)
    return path


def _try(url: str, checksum: Checksum, path: Path, progress: bool) -> str:
    """Complete the download, if one try can. Returns the checksum of the whole, which is kept only if it is right."""
    partial = partial_path(path, checksum.value)
    with hold(partial) as file:
        if checksum.matches(path):  # another process has made it while this one waited
            return checksum.value
        complete(url, file, checksum.size, path.name if progress else None)
        _write_out(file)
        found = digest(partial, checksum.kind)
        if found == checksum.value:
            partial.replace(path)
            remember(path, checksum.kind, found)
        else:
            partial.unlink()
    return found


def copy_file(source: Path, path: Path) -> None:
    """Copy a file that is already on this computer. As with a download, `path` is never half written."""
    partial = partial_path(path, "copy")
    with hold(partial) as file, source.open("rb") as content:
        try:
            shutil.copyfileobj(content, file)
            file.truncate()
            _write_out(file)
            partial.replace(path)
        except BaseException:
            partial.unlink(missing_ok=True)
            raise


def _write_out(file: BinaryIO) -> None:
    file.flush()
    os.fsync(file.fileno())  # a shared file system may report a full disk only now
