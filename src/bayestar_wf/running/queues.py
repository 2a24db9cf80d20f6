"""Which runs go to Slurm, and how the watch on their jobs joins Snakemake."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from snakemake_interface_common.exceptions import WorkflowError

from bayestar_wf.running import slurm, unpublished
from bayestar_wf.running.arguments import SLURM_STATUS, SLURM_STATUS_COMMAND
from bayestar_wf.running.slurm_watch import Watch
from bayestar_wf.stages.job import explain


def watch_slurm(workflow: Any, held: ExitStack, warn: Callable[[str], None]) -> Watch | None:
    """Watch the run's jobs until `held` closes, if they go to Slurm and the user has no status command of their own."""
    executor = workflow.executor_plugin.name
    settings = workflow.executor_settings
    submit_command = getattr(settings, "submit_cmd", None)
    slurm.require(executor, submit_command)
    seconds = workflow.remote_execution_settings.seconds_between_status_checks
    if executor == "slurm":
        unpublished.give_groups_a_rule()
        seconds = min(seconds, settings.init_seconds_before_status_checks or seconds)
    elif executor != "cluster-generic":
        return None
    elif not settings.status_cmd and slurm.SBATCH.match(submit_command or ""):
        unpublished.set_status_command(workflow, SLURM_STATUS_COMMAND)
    elif SLURM_STATUS.name not in (settings.status_cmd or ""):
        return None

    def give_up(error: Exception) -> None:
        workflow.scheduler.executor_error_callback(WorkflowError(explain(error)))

    watch = Watch(warn, requeues=getattr(settings, "requeue", False))
    held.enter_context(watch.kept(max(seconds, 1), give_up))
    return watch
