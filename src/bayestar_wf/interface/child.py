"""Work in a process of its own, and pass on what it says.

Snakemake changes its process's folder, environment, logging and signal handlers, and numba its threads. The caller
may be a notebook, which should keep all of those as they are.
"""

import logging
import os
import re
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TextIO

import psutil

from bayestar_wf.errors import ERROR, WARNING, InputError

STOP_SECONDS = 10
"""A child that is interrupted gets this long to tidy up."""

_PROGRESS = re.compile(r"[\d,]+ of [\d,]+ ")
_LAST_LINES = 3  # that are quoted from a child which tells no cause

logger = logging.getLogger(__name__)


class Screen:
    """Shows lines. In a notebook or a terminal, each line of progress takes the place of the one before."""

    def __init__(self, is_shown: bool) -> None:
        in_notebook = "ipykernel" in sys.modules  # which paints the standard error red
        self._stream: TextIO = sys.stdout if in_notebook else sys.stderr
        self._overwrites = in_notebook or self._stream.isatty()
        self._is_shown = is_shown
        self._open_width = 0

    def show(self, line: str) -> None:
        """Show one."""
        if self._is_shown:
            stays_open = self._overwrites and _PROGRESS.match(line) is not None
            start = "\r" if self._open_width else ""
            print(start + line.ljust(self._open_width), end="" if stays_open else "\n", file=self._stream, flush=True)
            self._open_width = len(line) if stays_open else 0

    def end_line(self) -> None:
        """Let the last line of progress stand."""
        if self._open_width:
            print(file=self._stream, flush=True)
            self._open_width = 0


def run_child(module: str, arguments: Sequence[str], progress: bool, names: Mapping[str, str]) -> None:
    """Run one of the package's modules, log its warnings, and raise its error.

    Args:
        module: Its dotted name.
        arguments: Its command line.
        progress: Whether to show its other lines.
        names: What to call some files in its messages, by their paths.

    Raises:
        InputError: It failed.
    """
    environment = {name: value for name, value in os.environ.items() if name not in ("MPLBACKEND", "FORCE_COLOR")}
    child = subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=environment | {"PYTHONIOENCODING": "utf-8"},
        encoding="utf-8",
        errors="replace",
    )
    screen = Screen(progress)
    causes: list[str] = []
    last: deque[str] = deque(maxlen=_LAST_LINES)
    with child:
        try:
            for said in child.stdout or ():
                line = said.rstrip()
                for path, name in names.items():
                    line = line.replace(path, name)
                if line.startswith(ERROR):
                    causes.append(line.removeprefix(ERROR))
                elif line.startswith(WARNING):
                    screen.end_line()
                    logger.warning("%s", _sentence(line.removeprefix(WARNING)))
                elif line and not causes:
                    screen.show(line)
                    last.append(line)
            child.wait()
        finally:
            _stop(child)
            screen.end_line()
    if child.returncode:
        unexplained = f"The work stopped with status {child.returncode} ({' '.join(last)}); call it again to carry on."
        raise InputError(_sentence(causes[0]) if causes else unexplained)


def _sentence(text: str) -> str:
    return "Y" + text[1:] if text.startswith("your ") else text


def _stop(child: subprocess.Popen[str]) -> None:
    """Interrupt a child that is still at work, and all that it has started, as Ctrl-C in a terminal would."""
    if child.poll() is not None:
        return
    family = [psutil.Process(child.pid)]
    with suppress(psutil.NoSuchProcess):
        family += family[0].children(recursive=True)
    try:
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            child.communicate(timeout=STOP_SECONDS)
    finally:
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.kill()
