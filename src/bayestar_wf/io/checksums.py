"""Checksums of files. That of a large file is remembered until the file changes."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bayestar_wf.runtime.cache import cache_folder

ALGORITHMS = {"MD5": "md5", "SHA-1": "sha1", "SHA-256": "sha256", "SHA-512": "sha512"}
"""Each kind of checksum, and hashlib's name for it."""
LARGE_BYTES = 50_000_000
"""A smaller file is hashed whenever it is asked for, which takes a tenth of a second or less."""


class Checksum(NamedTuple):
    """What a file should be."""

    kind: str
    """One of `ALGORITHMS`."""
    value: str
    """In lower-case hexadecimal."""
    size: int | None = None
    """In bytes, if that is known."""

    def matches(self, path: Path) -> bool:
        """Whether `path` is that file. One that is absent or cannot be read is not."""
        try:
            if self.size is not None and path.stat().st_size != self.size:
                return False
            found = _recall(path, self.kind)
            if found is None:
                found = digest(path, self.kind)
                remember(path, self.kind, found)
        except OSError:
            return False
        return found == self.value


def digest(path: Path, kind: str) -> str:
    """Read a whole file, and give its checksum of that `kind`."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, lambda: hashlib.new(ALGORITHMS[kind], usedforsecurity=False)).hexdigest()


def remember(path: Path, kind: str, value: str) -> None:
    """Note a large file's checksum in the cache, so that the file's own folder need not be writable."""
    with suppress(OSError):
        if path.stat().st_size >= LARGE_BYTES:
            _note(path, kind).write_text(f"{_state(path)} {value}\n", encoding="ascii")


def _recall(path: Path, kind: str) -> str | None:
    """The checksum that was noted, if the file is as it was then."""
    with suppress(OSError, ValueError):
        if path.stat().st_size >= LARGE_BYTES:
            note = _note(path, kind).read_text(encoding="ascii")
            state, value = note.split()
            if state == _state(path) and note.endswith("\n"):  # a note without its line's end was cut short
                return value
    return None


def _note(path: Path, kind: str) -> Path:
    key = hashlib.sha256(os.fsencode(path.resolve())).hexdigest()
    return cache_folder("checksums") / f"{key}.{ALGORITHMS[kind]}"


def _state(path: Path) -> str:
    """A word that changes when the file is written to or replaced."""
    status = path.stat()
    return f"{status.st_size}:{status.st_ino}:{status.st_mtime_ns}:{status.st_ctime_ns}"
