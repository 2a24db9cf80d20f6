"""What every workflow script shares: a log, its cost, and a failure told in one sentence."""

import json
import logging
import resource
import sys
import textwrap
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bayestar_wf.errors import InputError

USAGE, FAILURE = "usage: ", "failed: "


@contextmanager
def job(snakemake: Any) -> Iterator[None]:
    """Run a script's body. Everything logged goes to the rule's log, and warnings to the terminal too."""
    log = Path(snakemake.log[0])
    start = time.monotonic()
    with log.open("w", encoding="utf-8") as stream:
        terminal = logging.StreamHandler()
        terminal.setLevel(logging.WARNING)
        terminal.setFormatter(logging.Formatter("Warning: %(message)s"))
        logger = logging.getLogger("bayestar_wf")
        logger.setLevel(logging.INFO)
        logger.handlers = [logging.StreamHandler(stream), terminal]
        logger.propagate = False
        try:
            yield
        except Exception as error:
            cause = _cause(error, log)
            print(f"Error: {cause}", file=sys.stderr)
            if not isinstance(error, InputError):
                traceback.print_exc(file=stream)
            print(FAILURE + cause, file=stream)
            raise SystemExit(1) from None
        print(USAGE + json.dumps(_usage(time.monotonic() - start)), file=stream)


def _cause(error: Exception, log: Path) -> str:
    text = " ".join(str(error).split())
    if isinstance(error, InputError):
        return text
    return f"{type(error).__name__}: {textwrap.shorten(text, 300)} (details are in {log})."


def _usage(wall_seconds: float) -> dict[str, float]:
    used = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    per_mb = 2**20 if sys.platform == "darwin" else 2**10
    return {
        "cpu_seconds": round(sum(part.ru_utime + part.ru_stime for part in used), 3),
        "wall_seconds": round(wall_seconds, 3),
        "peak_mb": round(max(part.ru_maxrss for part in used) / per_mb),
    }


def read_usage(log: Path) -> dict[str, float] | None:
    """`cpu_seconds`, `wall_seconds` and `peak_mb` of the job that wrote `log`, if it finished."""
    last = log.read_text(encoding="utf-8", errors="replace").splitlines()[-1:]
    return json.loads(last[0].removeprefix(USAGE)) if last and last[0].startswith(USAGE) else None
