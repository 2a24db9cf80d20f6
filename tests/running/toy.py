"""Runs of a toy workflow, each forked from a process that has already loaded Snakemake, and stand-ins for Slurm."""

import os

from launching import forked_snakemake

_LONGEST_SECONDS = 300

SUPERVISED = """
from bayestar_wf.config import Config
from bayestar_wf.io import lock
from bayestar_wf.running import costs, supervisor

lock.POLL_SECONDS = -1
supervisor.is_whole = lambda *_: True
settings = Config(keep_work=config.get("keep_work", True))
supervisor.Supervisor(workflow, settings, "tiles", lambda job: costs.estimate("", costs.Size())).attach()
"""


def run(folder, rules, *arguments, supervised=True):
    """The exit code, and what was printed. A command of the run can kill it as $SNAKEMAKE_PID."""
    (folder / "Snakefile").write_text(rules + (SUPERVISED if supervised else ""))
    words = ["--cores=1", "--scheduler=greedy", "--latency-wait=0", *arguments]
    done = forked_snakemake(folder, words, seconds=_LONGEST_SECONDS)
    assert done.returncode is not None, done.stdout
    return done.returncode, done.stdout


def stand_in(folder, monkeypatch, **scripts):
    """Put a shell script in the place of each of Slurm's commands. Those that are not given fail."""
    commands = folder / "bin"
    commands.mkdir(exist_ok=True)
    for name in ("sbatch", "squeue", "sacct", "scancel", "scontrol", "sinfo", "sacctmgr", "sshare"):
        (commands / name).write_text(f"#!/bin/sh\n{scripts.get(name, 'exit 1')}\n")
        (commands / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{commands}:{os.environ['PATH']}")
