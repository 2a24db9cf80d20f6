"""Have the job server start the scripts that Snakemake runs on this machine."""

import os
import secrets
import shutil
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from bayestar_wf.running import job_client
from bayestar_wf.running.quoting import quote_python

SWITCH = "BAYESTAR_WF_FORK"
"""The environment variable which, set to 0, gives each job a Python of its own."""

# A fork has none of its parent's threads, so the libraries of linear algebra must start none. Jobs bring their own.
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")}


class Server(NamedTuple):
    """A job server."""

    name: str
    """Of its socket."""
    process: subprocess.Popen[bytes]


@contextmanager
def forked_jobs() -> Iterator[None]:
    """Keep a job server. Where there can be none, or if it dies, jobs start as they otherwise would."""
    with ExitStack() as held:
        # The libraries of macOS do not survive a fork.
        if sys.platform == "linux" and shutil.which("bash") and os.environ.get(SWITCH) != "0":
            with suppress(OSError):
                server = held.enter_context(start_server())
                quote_python("-I", "-S", job_client.__file__, server.name)
        yield


@contextmanager
def start_server() -> Iterator[Server]:
    """Start one, and at the end close its input and wait for it. Clients may connect at once."""
    name, listener = listen()
    with listener:
        command = [sys.executable, "-P", "-m", "bayestar_wf.running.job_server", str(listener.fileno())]
        environment = os.environ | _ONE_THREAD
        process = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()], env=environment)
    with process:
        yield Server(name, process)


def listen() -> tuple[str, socket.socket]:
    """A new socket for a server, and its name."""
    name = f"bayestar-wf-{secrets.token_hex(8)}"
    listener = socket.socket(socket.AF_UNIX)
    listener.bind(job_client.address_of(name))
    listener.listen(socket.SOMAXCONN)
    return name, listener
