"""One try at a download. Over HTTP it asks only for the bytes that are still missing."""

import http.client
import logging
import os
import re
import shutil
import tempfile
from http import HTTPStatus
from pathlib import Path
from typing import BinaryIO
from urllib.parse import urlsplit

import requests
from tqdm import tqdm

from bayestar_wf.io.network import TRY_LATER, Failure, UnusableAnswer

TIMEOUT_SECONDS = 30
"""How long a server may be silent."""
CHUNK_BYTES = 2**16
"""How much is read at a time, and so the most that a broken connection loses."""

# A range counts the bytes as they are sent, so they must not be compressed on the way.
_HEADERS = {"User-Agent": "bayestar-wf", "Accept-Encoding": "identity"}


def get(url: str, start: int = 0) -> requests.Response:
    """Ask for `url` from the byte `start` on, following redirects. The answer's body is not yet read."""
    headers = _HEADERS | ({"Range": f"bytes={start}-"} if start else {})
    return requests.get(url, headers=headers, stream=True, timeout=TIMEOUT_SECONDS)


def check_status(response: requests.Response) -> None:
    """Raise an error unless the answer has content."""
    response.raise_for_status()
    if response.status_code in (HTTPStatus.ACCEPTED, HTTPStatus.NO_CONTENT):
        cause = f"the server answered {response.status_code} with no file, as it does when it admits only browsers"
        raise UnusableAnswer(Failure(cause, TRY_LATER, is_lasting=True))


def complete(url: str, file: BinaryIO, size: int | None, label: str | None) -> None:
    """Make `file`, which is empty or holds the beginning of `url`, hold all of it. What comes before an error stays.

    Args:
        url: The address. One of FTP, or a DOI, is always fetched from its beginning.
        file: Open for reading and writing.
        size: The bytes that the whole should have, if that is known.
        label: The title of a progress bar, or None for no bar.
    """
    held = file.seek(0, os.SEEK_END)
    if held == size:
        return
    if urlsplit(url).scheme not in ("http", "https"):
        _copy_whole(url, file)
        return

    if held:
        with get(url, held) as response:
            start, total = _extent(response)
            if response.status_code != HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                check_status(response)
                if start is not None and start <= held:  # it is 0 if the server ignores ranges
                    _receive(response, file, size, label)
                    return
            elif total == held:  # nothing was missing
                return
    with get(url) as response:
        check_status(response)
        _receive(response, file, size, label)


def _extent(response: requests.Response) -> tuple[int | None, int | None]:
    """Where in the file an answer's body starts, and the whole file's size, in bytes. Either may be unknown."""
    is_compressed = response.headers.get("Content-Encoding", "identity") != "identity"
    if response.status_code not in (HTTPStatus.PARTIAL_CONTENT, HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE):
        length = response.headers.get("Content-Length", "")
        return 0, int(length) if length.isdecimal() and not is_compressed else None
    # It reads "bytes 100-999/1000", with a star for a range that does not exist or a size that is unknown.
    stated = re.fullmatch(r"bytes (?:(\d+)-\d+|\*)/(?:(\d+)|\*)", response.headers.get("Content-Range", ""))
    if stated is None or is_compressed:
        return None, None
    start, total = (int(number) if number else None for number in stated.groups())
    return start, total


def _receive(response: requests.Response, file: BinaryIO, size: int | None, label: str | None) -> None:
    """Write an answer's body at its place in `file`."""
    start, total = _extent(response)
    if size is not None:
        _refuse_another_file(response, total, size)
        total = size
    position = file.seek(start or 0)
    # tqdm's plain bar works in a notebook too, and needs no widgets there.
    bar = tqdm(desc=label, initial=position, total=total, unit="B", unit_scale=True, mininterval=0.5, disable=not label)
    with bar:
        for chunk in response.iter_content(CHUNK_BYTES):
            file.write(chunk)
            bar.update(len(chunk))
    if total is not None and file.tell() < total:
        raise http.client.IncompleteRead(b"", total - file.tell())
    file.truncate()


def _refuse_another_file(response: requests.Response, offered: int | None, size: int) -> None:
    """Stop before the bytes that have come are overwritten with something else, such as a page that asks to log in."""
    if response.headers.get("Content-Type", "").startswith("text/html"):
        raise UnusableAnswer(Failure("the server sent a web page in its place", TRY_LATER, is_lasting=True))
    if offered not in (None, size):
        cause = f"the server offers a file of {offered:,} bytes, not {size:,}"
        raise UnusableAnswer(Failure(cause, TRY_LATER, is_lasting=True))


def _copy_whole(url: str, file: BinaryIO) -> None:
    import pooch  # in a notebook without widgets, importing it draws a warning

    pooch.get_logger().setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        copy = pooch.retrieve(url, known_hash=None, fname="download", path=folder)
        file.seek(0)
        with Path(copy).open("rb") as source:
            shutil.copyfileobj(source, file)
        file.truncate()
