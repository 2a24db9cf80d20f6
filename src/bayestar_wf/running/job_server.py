"""Starts a run's local jobs as forks of one process, so that each library is loaded once and not by every job.

Snakemake runs `job_client` in the place of each script. The server imports what that script needs, and forks a keeper,
which forks the job. The keeper tells the client how the job ended, or kills the job if the client ends first.
The server itself runs no job, so none sees what another did. All stay in Snakemake's process group and share its
terminal, so a signal to the run reaches them as it would any job.
"""

import gc
import marshal
import multiprocessing
import os
import runpy
import signal
import socket
import sys
import tempfile
from contextlib import suppress
from multiprocessing.connection import wait
from typing import NamedTuple

from bayestar_wf.running.job_client import EXIT_CODE, is_own
from bayestar_wf.running.preloading import preload

_FORK = multiprocessing.get_context("fork")


class Request(NamedTuple):
    """What a client sends."""

    script: str
    folder: str
    environment: dict[str, str]


def serve(listener: socket.socket) -> None:
    """Start each job that is asked for, until the standard input closes, as it does however Snakemake ends."""
    while sys.stdin.fileno() not in wait([listener, sys.stdin.fileno()]):
        connection, _ = listener.accept()
        with connection, suppress(EOFError, ConnectionError):  # the client was killed
            if is_own(connection):
                with connection.makefile("rb") as stream:
                    request = Request(*marshal.load(stream))
                preload(request.script)
                gc.freeze()  # or each job would search the libraries for garbage, and so copy their memory
                _FORK.Process(target=_keep, args=(request, connection, listener)).start()


def _keep(request: Request, connection: socket.socket, listener: socket.socket) -> None:
    """Run a job for as long as its client lives."""
    listener.close()
    job = _FORK.Process(target=_run, args=(request,), name=request.script)
    job.start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if job.sentinel not in wait([job.sentinel, connection]):
        job.kill()
    job.join()
    with suppress(ConnectionError):
        connection.sendall(EXIT_CODE.pack(job.exitcode))


def _run(request: Request) -> None:
    """Do as `python SCRIPT` would have done in the client's place."""
    os.chdir(request.folder)
    os.environ.clear()
    os.environ.update(request.environment)
    tempfile.tempdir = None  # to be found again, from the job's TMPDIR
    gc.enable()
    runpy.run_path(request.script, run_name="__main__")


def main(descriptor: int) -> None:
    """Serve on an inherited socket, and then wait for the jobs that are left."""
    gc.disable()  # importing makes many objects and little garbage
    with suppress(KeyboardInterrupt), socket.socket(fileno=descriptor) as listener:
        serve(listener)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()
    for keeper in multiprocessing.active_children():
        keeper.join()


if __name__ == "__main__":
    main(int(sys.argv[1]))
