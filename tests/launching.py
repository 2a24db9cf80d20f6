"""Run the workflow as a user does.

Loading the libraries takes longer than most of the tests' runs. So a run is a fork of a process that has loaded them,
and so is its job server, unless the test asks for a `fresh` one or starts the command itself.
"""

import logging
import multiprocessing
import multiprocessing.forkserver
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from unittest.mock import patch

import yaml

ROOT = Path(__file__).parents[1]
PAPER = ROOT / "config" / "paper.yaml"

_ENVIRONMENT = dict(os.environ)  # before any test has changed it


def snakemake(directory, settings, *arguments, base=(), cores=1, check=True, fresh=False):
    """Run in `directory` with the config files `base` overridden by `settings`. `stdout` holds all that it printed."""
    directory = Path(directory)
    directory.mkdir(parents=True, exist_ok=True)
    config = directory / "config.yaml"
    config.write_text(yaml.safe_dump(settings))
    words = ["--cores", cores, "--configfile", *base, config, "--directory", directory, *arguments]
    words = [str(word) for word in words]
    if fresh or sys.platform != "linux" or os.environ.get("PYTHONPATH") != _ENVIRONMENT.get("PYTHONPATH"):
        command = [sys.executable, "-m", "snakemake", *words]
        done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    else:
        done = forked_snakemake(ROOT, words, own_server=True)
    assert not check or done.returncode == 0, done.stdout
    return done


def forked_snakemake(folder, arguments, own_server=False, seconds=None):
    """Run `snakemake` from `folder`, and kill it after `seconds`. Its commands find its process in $SNAKEMAKE_PID."""
    with tempfile.NamedTemporaryFile("r") as said:
        process = _forks().Process(target=_main, args=(folder, arguments, dict(os.environ), said.name, own_server))
        process.start()
        try:
            process.join(seconds)
            code = process.exitcode
        finally:
            process.kill()
        return subprocess.CompletedProcess(arguments, code, said.read())


@cache
def _forks():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["preloaded"])
    path = os.pathsep.join(filter(None, [_ENVIRONMENT.get("PYTHONPATH"), str(ROOT / "tests")]))
    with patch.dict(os.environ, _ENVIRONMENT | {"PYTHONPATH": path}, clear=True):
        multiprocessing.forkserver.ensure_running()
    return context


def _main(folder, arguments, environment, said, own_server):
    from snakemake.cli import main

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment, SNAKEMAKE_PID=str(os.getpid()))
    tempfile.tempdir = None
    sys.argv = ["snakemake", *arguments]
    with Path(said).open("a") as file:
        for descriptor in (1, 2):
            os.dup2(file.fileno(), descriptor)
    if own_server:
        _fork_job_server()
    try:
        main(arguments)
    except SystemExit as end:  # at once, where Python would wait for Snakemake's timers
        if isinstance(end.code, str):
            print(end.code, file=sys.stderr)
        logging.shutdown()
        sys.stdout.flush()
        os._exit(int(bool(end.code)))


def _fork_job_server():
    """Fork it now, before Snakemake has any threads or locks, and give it to the run in place of a new one."""
    from bayestar_wf.running import forking, job_server

    name, listener = forking.listen()
    watched, held = os.pipe()
    if not (server := os.fork()):
        try:
            os.close(held)
            os.dup2(watched, 0)
            sys.stdin = os.fdopen(0)
            job_server.main(listener.detach())
        finally:
            os._exit(0)
    listener.close()

    @contextmanager
    def start_server():
        try:
            yield forking.Server(name, None)
        finally:
            os.close(held)
            os.waitpid(server, 0)

    forking.start_server = start_server
