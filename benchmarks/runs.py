"""Run the workflow on simulated fields, and measure what it costs."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import h5py
import pandas as pd

from bayestar_wf.simulation.survey import simulate
from bayestar_wf.stages.job import usage_by_rule
from bayestar_wf.stars.templates import make_templates

ROOT = Path(__file__).parents[1]
MODELS = {"paper": [ROOT / "config/paper.yaml"], "default": []}


class Cost(NamedTuple):
    cpu_seconds: float  # of the whole run, children included
    wall_seconds: float
    peak_mb: float  # of its largest process


def write_field(folder, field, seed=0):
    """Simulate `field` into `folder`, and return its config file."""
    simulate(field, make_templates(bands=list(field.depths)), seed).save(folder)
    (folder / "config.yaml").write_text("catalog: stars.parquet\n")
    return folder / "config.yaml"


def run(folder, *configs, cores=1, targets=("map",), root=ROOT):
    """Build `targets` in `folder`, with this checkout or the one installed at `root`."""
    python = sys.executable if root == ROOT else root / ".venv/bin/python"
    command = [python, "-m", "snakemake", "--cores", str(cores)]
    command += ["--configfile", *configs, "--directory", folder]
    folder.mkdir(parents=True, exist_ok=True)
    start = time.monotonic()
    with (folder / "terminal.txt").open("w") as terminal:
        process = subprocess.Popen([*command, "--", *targets], cwd=root, stdout=terminal, stderr=terminal)
        _, status, used = os.wait4(process.pid, 0)
    if status:
        sys.exit((folder / "terminal.txt").read_text())
    return Cost(used.ru_utime + used.ru_stime, time.monotonic() - start, used.ru_maxrss / 1024)


def stages(folder):
    """Each rule's usage, summed over its jobs; and for a pass, how it mixed."""
    rows = [{"rule": rule, **used} for rule, jobs in usage_by_rule(folder / "logs").items() for used in jobs.values()]
    rules = pd.DataFrame(rows).groupby("rule")
    table = rules.agg(jobs=("rule", "size"), cpu_seconds=("cpu_seconds", "sum"), peak_mb=("peak_mb", "max"))
    for rule, seconds in table.cpu_seconds.filter(like="sample_").items():
        maps = {"sample_uncorrelated": "iteration_0", "sample_joint": "map"}
        name = maps.get(rule, rule.replace("sample_correlated", "iteration"))
        with h5py.File(folder / f"results/maps/{name}.h5") as file:
            chains = pd.DataFrame(file["diagnostics"][:])
        table.loc[rule, "retried"] = (chains.attempts > 1).mean()
        table.loc[rule, "sweeps"] = chains.sweeps.mean()
        table.loc[rule, "effective"] = chains.effective_samples.median()
        table.loc[rule, "per CPU-s"] = chains.effective_samples.sum() / seconds
    return table
