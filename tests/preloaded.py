"""Importing this loads all that Snakemake and the jobs would. The runs of `launching` are forks of such a process."""

import gc
import importlib
from pathlib import Path

gc.disable()
for name in (
    *("snakemake.cli", "snakemake.workflow", "snakemake.report.html_reporter", "snakemake_executor_plugin_slurm"),
    *("smart_open", "nbformat", "pytest", "scipy.interpolate"),
    *("bayestar_wf.running.supervisor", "bayestar_wf.running.job_server"),
):
    importlib.import_module(name)

from bayestar_wf.running.preloading import preload  # noqa: E402

for script in sorted(Path(__file__).parents[1].glob("workflow/scripts/*.py")):
    preload(str(script))
gc.freeze()
gc.enable()
