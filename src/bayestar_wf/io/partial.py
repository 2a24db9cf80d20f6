"""The file in which a download grows. It outlives a failure or a kill, and one process has it at a time."""

import fcntl
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

logger = logging.getLogger(__name__)

_KEY_DIGITS = 8


def partial_path(path: Path, checksum: str) -> Path:
    """Where `path` grows. The checksum is in the name, so that no other version of the file continues it."""
    return path.with_name(f"{path.name}.{checksum[:_KEY_DIGITS]}.part")


def size_of(partial: Path) -> int:
    """How many bytes have come."""
    try:
        return partial.stat().st_size
    except OSError:
        return 0


@contextmanager
def hold(partial: Path) -> Iterator[BinaryIO]:
    """Open or create `partial` with its content kept, once no other process holds it. If left empty, it is removed."""
    partial.parent.mkdir(parents=True, exist_ok=True)
    while True:
        with os.fdopen(os.open(partial, os.O_RDWR | os.O_CREAT, 0o666), "r+b") as file:
            _lock(file, partial)
            if not _is_named(file, partial):  # the process that we waited for has renamed or removed it
                continue
            try:
                yield file
            finally:
                if _is_named(file, partial) and file.seek(0, os.SEEK_END) == 0:
                    partial.unlink(missing_ok=True)
            return


def _lock(file: BinaryIO, partial: Path) -> None:
    """Wait for a lock that dies with its process.

    Some shared file systems have no locks. Two processes then both download, and write the same bytes to the same
    places, which does no harm.
    """
    with suppress(OSError):
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            logger.warning("Waiting for another process, which is writing %s.", partial)
            fcntl.flock(file, fcntl.LOCK_EX)


def _is_named(file: BinaryIO, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False
