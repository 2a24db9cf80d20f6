"""What every workflow script shares: a log, its cost, and a failure told in one sentence."""

import errno
import gc
import json
import logging
import os
import resource
import sys
import textwrap
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bayestar_wf.errors import ERROR, WARNING, InputError
from bayestar_wf.io.lock import stop_when_superseded

# How the lines of a log begin that the run reads.
USAGE = "usage: "
FAILURE = "failed: "

DISK_FULL = "The disk or quota that holds {} is full; free some space and run the same command again."
_STATUS = Path("/proc/self/status")

logger = logging.getLogger("bayestar_wf")


class _Labelled(logging.Formatter):
    def __init__(self, start: str = "") -> None:
        super().__init__()
        self._start = start

    def format(self, record: logging.LogRecord) -> str:
        label = WARNING if record.levelno >= logging.WARNING else ""
        return self._start + label + record.getMessage()


def _fresh_line() -> str:
    """What clears the terminal's last line, where the run's progress bar may stand."""
    return "\r\x1b[K" if sys.stderr.isatty() and os.environ.get("TERM") != "dumb" else ""


def _start_logging(log: Path) -> None:
    logging.raiseExceptions = False  # a log that a full disk refuses
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    terminal.setFormatter(_Labelled(_fresh_line()))
    file = logging.FileHandler(log, "w", encoding="utf-8")
    file.setFormatter(_Labelled())
    logger.handlers = [file, terminal]
    logger.setLevel(logging.INFO)
    logger.propagate = False


@contextmanager
def job(snakemake: Any) -> Iterator[None]:
    """Run a script's body. Everything logged goes to the rule's log, and warnings to the terminal too."""
    stop_when_superseded()
    log = Path(snakemake.log[0])
    start = time.monotonic()
    # h5py cannot raise an error in closing a dataset. It prints it and goes on, though data are lost.
    swallowed: list[BaseException | None] = []
    sys.excepthook = lambda *_: None
    sys.unraisablehook = lambda report: swallowed.append(report.exc_value)
    try:
        _start_logging(log)
        yield
        for failure in swallowed:
            if isinstance(failure, OSError | RuntimeError):
                raise failure
    except KeyboardInterrupt:
        os._exit(130)
    except Exception as error:
        cause = explain(error, log)
        if not isinstance(error, InputError):
            logger.info("%s", traceback.format_exc())
        logger.info("%s", FAILURE + cause)
        print(f"{_fresh_line()}{ERROR}{cause}", file=sys.stderr, flush=True)
        os._exit(1)  # HDF5 crashes in a normal exit when a write has failed
    logger.info("%s", USAGE + json.dumps(_usage(time.monotonic() - start)))
    gc.freeze()  # or the exit would search all of numba for garbage


def explain(error: Exception, log: Path | None = None) -> str:
    """The cause of an error, in one sentence."""
    text = " ".join(str(error).split())
    if isinstance(error, InputError):
        return text
    story = "".join(traceback.format_exception(error))
    if any(os.strerror(number) in story for number in (errno.ENOSPC, errno.EDQUOT)):
        return DISK_FULL.format(getattr(error, "filename", None) or Path.cwd())
    if isinstance(error, MemoryError):
        return f"The job whose log is {log} ran out of memory; give it more, or lower `tile_stars`."
    return f"{type(error).__name__}: {textwrap.shorten(text, 300)}" + (f" (details are in {log})." if log else ".")


def _usage(wall_seconds: float) -> dict[str, float]:
    used = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    peaks_kb = [part.ru_maxrss / (1024 if sys.platform == "darwin" else 1) for part in used]
    if _STATUS.exists():  # Linux starts `ru_maxrss` from the size of the Snakemake that launched this process
        peaks_kb[0] = int(_STATUS.read_text().partition("VmHWM:")[2].split()[0])
    return {
        "cpu_seconds": round(sum(part.ru_utime + part.ru_stime for part in used), 3),
        "wall_seconds": round(wall_seconds, 3),
        "peak_mb": round(max(peaks_kb) / 1024),
    }


def _lines(log: Path, start: str, only_last: bool = True) -> list[str]:
    lines = log.read_text(encoding="utf-8", errors="replace").split("\n")[:-1] if log.is_file() else []
    if only_last:
        lines = lines[-1:]
    return [line.removeprefix(start) for line in lines if line.startswith(start)]


def read_usage(log: Path) -> dict[str, float] | None:
    """`cpu_seconds`, `wall_seconds` and `peak_mb` of the job that wrote `log`, if it finished."""
    return next(map(json.loads, _lines(log, USAGE)), None)


def usage_by_rule(logs: Path) -> dict[str, dict[str, dict[str, float]]]:
    """`read_usage` for each finished job in a folder of logs, by its rule and then by its log's name."""
    rules: dict[str, dict[str, dict[str, float]]] = {}
    for log in sorted(logs.rglob("*.log")):
        if usage := read_usage(log):
            rules.setdefault(rule_of(log.relative_to(logs)), {})[log.stem] = usage
    return rules


def rule_of(log: Path) -> str:
    """The rule that writes a log, from its path within the folder of logs: RULE.log, or RULE/WILDCARDS.log."""
    return log.parts[0].removesuffix(".log")


def read_failure(log: Path) -> str | None:
    """Why the job that wrote `log` failed, if it could tell."""
    return next(iter(_lines(log, FAILURE)), None)


def read_warnings(log: Path) -> list[str]:
    """The warnings of the job that wrote `log`."""
    return [WARNING + line for line in _lines(log, WARNING, only_last=False)]
