"""Watches over a run from Snakemake's main process: holds its directory, keeps its journal and tells its progress.

It follows the events that Snakemake publishes for loggers. It is not the logger plugin, though, but a handler that the
Snakefile adds. A plugin is told too late to stop a run, from another thread, and only if the user has chosen it.
"""

import logging
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, ClassVar

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from bayestar_wf.config import Config
from bayestar_wf.errors import ERROR, WARNING, InputError
from bayestar_wf.io import lock
from bayestar_wf.io.files import atomic
from bayestar_wf.running import dropping, journal, sharing, unpublished, wording
from bayestar_wf.running.costs import Estimate
from bayestar_wf.running.failures import NOT_STARTED, NOT_SUBMITTED, cause_of_failure
from bayestar_wf.running.forking import forked_jobs
from bayestar_wf.running.progress import Progress
from bayestar_wf.running.queues import watch_slurm
from bayestar_wf.running.slurm_watch import Watch, cancel_earlier_jobs
from bayestar_wf.stages.job import explain, read_warnings
from bayestar_wf.stages.tiling import is_whole, read_tiling

_SETTINGS = lock.STATE / "settings.json"
_PASSED_TO_JOBS = (lock.RUN, "BAYESTAR_WF_DATA", "BAYESTAR_WF_CACHE")
_PROGRESS_SECONDS = 5


def join_run() -> Config | None:
    """In a cluster job: the settings with which its run began, whatever the config files have become since."""
    lock.stop_when_superseded()
    return Config.model_validate_json(_SETTINGS.read_bytes()) if lock.RUN in os.environ else None


def say(message: str, level: int = logging.INFO, **marks: Any) -> None:
    """Print a message of the workflow's own, and keep it in Snakemake's log. See `Terminal` for the `marks`."""
    logger.log(level, message, extra={"own": True, **marks})


def _warn(sentence: str) -> None:
    say(WARNING + sentence, logging.WARNING)


@contextmanager
def _or_stop() -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        sys.exit(ERROR + explain(error))


class Supervisor(logging.Handler):
    """Acts on each step of a run, before Snakemake takes the next.

    Args:
        workflow: The Snakefile's `workflow`.
        settings: Those of the run.
        tiles: The folder that `pixelize` writes.
        estimate: Gives the cost of one of Snakemake's jobs.
        forks: Whether a job server may start the local jobs, for which it takes over `shell.prefix`.
    """

    latest: ClassVar["Supervisor | None"] = None

    def __init__(
        self, workflow: Any, settings: Config, tiles: str, estimate: Callable[[Any], Estimate], forks: bool = False
    ) -> None:
        super().__init__()
        self._workflow = workflow
        self._settings = settings
        self._tiles = tiles
        self._estimate = estimate
        self._forks = forks
        self._held = ExitStack()
        self._started = False
        self._locks_files = False
        self._prepared = False
        self._surveyed = False
        self._jobs: dict[int, Any] = {}
        self._running: dict[int, Any] = {}
        self._progress: Progress | None = None
        self._told_progress = 0.0
        self._watch: Watch | None = None
        self._dropper = dropping.Dropper(workflow)
        self.waits_for_tiles = False
        """Whether the stars have yet to be sorted into tiles, so that most jobs are unknown."""

    def attach(self) -> None:
        """Take charge when the workflow is run. Of a module that is loaded twice, the first copy does."""
        if not (Supervisor.latest and Supervisor.latest._workflow is self._workflow):
            Supervisor.latest = self
            logger.addHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        """Act on one of Snakemake's messages."""
        event = getattr(record, "event", None)
        if event == LogEvent.WORKFLOW_STARTED:  # which --report, --summary and the like never are
            self._started = True
            self._locks_files = unpublished.leave_recovery_to_us(self._workflow)
        elif not self._started or hasattr(record, "own"):
            return
        elif not self._prepared:
            if unpublished.has_graph(self._workflow):
                self._prepare()
        elif not self._surveyed:
            if event == LogEvent.RUN_INFO or unpublished.found_nothing_to_do(record):
                self._announce()
        elif not self._workflow.dryrun:
            self._follow_jobs(event, vars(record))
            if self._watch:
                self._watch.add(unpublished.submitted_jobs(record))

    def _follow_jobs(self, event: LogEvent | None, fields: dict[str, Any]) -> None:
        if event == LogEvent.JOB_STARTED:
            self._catch_up()
        elif event == LogEvent.JOB_INFO:
            self._begin(fields["jobid"])
        elif event == LogEvent.JOB_FINISHED:
            self._end(fields["job_id"])
        elif event == LogEvent.GROUP_ERROR:
            self._tell_failure(fields["job_error_info"], fields.get("rule_msg"))
        elif event == LogEvent.JOB_ERROR and not fields["indent"]:  # a group's member has been told with its group
            self._tell_failure([fields], fields["rule_msg"])

    def _prepare(self) -> None:
        """Before any job is judged: take the directory, and name what an earlier run left unfinished or damaged."""
        self._prepared = True
        if not self._workflow.dryrun:
            self._take_over()
        damaged = set() if is_whole(self._tiles, self._settings) else {self._tiles}
        unpublished.rerun_if_needed(self._workflow, journal.owed() | damaged)
        self._dropper.attach(drops=not (self._settings.keep_work or self._workflow.storage_settings.notemp))

    def _take_over(self) -> None:
        with _or_stop():
            self._watch = watch_slurm(self._workflow, self._held, _warn)
            killed = self._held.enter_context(lock.claim())
            cancel_earlier_jobs()
            journal.sweep()
            dropping.recover()
            if killed:
                sharing.remove_unmarked_locks(self._workflow)
                say("The last run here was killed; carrying on from what it finished.")
            with atomic(_SETTINGS) as scratch:
                scratch.write_text(self._settings.model_dump_json(), encoding="utf-8")
        self._workflow.register_envvars(*(name for name in _PASSED_TO_JOBS if name in os.environ))
        if self._workflow.non_local_exec:  # a group of figures then draws one at a time, and asks for only one's memory
            self._workflow.register_resource("report_slots", 1)

    def _announce(self) -> None:
        """Once the jobs are laid out: lock their files, and say what the run will do."""
        self._surveyed = True
        if self._locks_files and not self._workflow.dryrun:
            with _or_stop():
                self._held.enter_context(sharing.lock_files(self._workflow))
        jobs = list(self._workflow.dag.needrun_jobs())
        if jobs and self._forks and not (self._workflow.dryrun or self._workflow.non_local_exec):
            self._held.enter_context(forked_jobs())
        self.waits_for_tiles = any(self._tiles in job.output for job in jobs)
        if not self.waits_for_tiles:
            self._know_all_jobs()
        elif not self._workflow.dryrun:
            say("Building the catalogue, and sorting its stars into sightlines.")
        if warning := wording.dropped_passes(self._settings):
            _warn(warning)
        if not jobs and not self._workflow.dryrun:
            say(f"All is up to date. {wording.whereabouts()}")

    def _know_all_jobs(self) -> None:
        """Once the tiles exist, and so the graph is whole."""
        if not self._workflow.dryrun:
            with _or_stop():
                self._dropper.start()
        self._forecast()

    def _forecast(self) -> None:
        """Say what the jobs that are left will cost."""
        dag = self._workflow.dag
        costs = {job: self._estimate(job) for job in dag.needrun_jobs() if not job.rule.norun}
        if not costs and not self._workflow.dryrun:
            return
        if not self._workflow.dryrun:
            self._progress = Progress({job.jobid: cost.seconds for job, cost in costs.items()})
        tiling = read_tiling(self._tiles) if any(job.wildcards.get("tile") for job in dag.jobs) else {}
        free_bytes = shutil.disk_usage(".").free
        dropped_bytes = sum(cost.disk_bytes for job, cost in costs.items() if self._dropper.will_drop(job))
        say(wording.forecast(tiling, list(costs.values()), free_bytes, dropped_bytes), progress=self._progress)
        if sum(cost.disk_bytes for cost in costs.values()) - dropped_bytes > free_bytes:
            cure = "lower `map_samples`" if dropped_bytes else "set `keep_work: false`"
            _warn(f"That may not fit on this disk; free some space, or {cure}.")

    def _catch_up(self) -> None:
        """Before more jobs start: notice those that have ended, and the jobs that new tiles have brought."""
        self._end_finished()
        if self.waits_for_tiles and not any(self._tiles in job.output for job in self._workflow.dag.needrun_jobs()):
            self.waits_for_tiles = False
            self._know_all_jobs()

    def _begin(self, jobid: int) -> None:
        if self._jobs.get(jobid) not in self._workflow.dag.jobs:  # a checkpoint has added jobs, or replaced them
            self._jobs = {job.jobid: job for job in self._workflow.dag.needrun_jobs()}
        job = self._running[jobid] = self._jobs[jobid]
        if not self._dropper.refills(job):
            journal.owe(job.output)
        for log in job.log:  # so that an earlier failure is not taken for this job's
            Path(log).unlink(missing_ok=True)
        if self._tiles in job.output:
            unpublished.judge_afresh_after(self._workflow, job)

    def _end(self, jobid: int) -> None:
        job = self._running.pop(jobid, None)
        if job is None:
            return
        journal.settle(job.output)
        self._dropper.finish(job)
        if not job.is_local:  # a local job prints its own
            for log in job.log:
                for warning in read_warnings(Path(log)):
                    say(warning, logging.WARNING)
        if self._progress:
            self._progress.finish(jobid)
            now = time.monotonic()
            if self._progress.is_under_way and now - self._told_progress >= _PROGRESS_SECONDS:
                self._told_progress = now
                say(self._progress.sentence, is_progress=True)

    def _end_finished(self) -> None:
        """Under `--quiet progress` there is no event for a job's end, so the graph is asked too."""
        for jobid, job in list(self._running.items()):
            if self._workflow.dag.finished(job):
                self._end(jobid)

    def _tell_failure(self, reports: list[dict[str, Any]], executor_says: str | None) -> None:
        """Tell the cause of a failure, from Snakemake's reports on a job or on each member of a group."""
        failed = (self._running.get(report["jobid"]) for report in reports)
        jobs = [job for job in failed if job and job.log]
        if not jobs:
            return
        logs = {" ".join([job.rule.name, *job.wildcards]): Path(job.log[0]) for job in jobs}
        printed_id = reports[0]["aux"].get("external_jobid")
        queue_says = None
        if self._watch and not jobs[0].is_local:
            queue_says = self._watch.cause(printed_id) if printed_id else NOT_SUBMITTED
        elif not (jobs[0].is_local or printed_id or any(map(Path.exists, logs.values()))):
            queue_says = NOT_STARTED  # Snakemake drops what an executor says of a group
        cause, said_by_job = cause_of_failure(logs, executor_says, queue_says)
        if jobs[0].attempt <= jobs[0].restart_times:
            _warn(f"Trying again, with twice the memory and time, after this: {cause}")
        elif not (said_by_job and jobs[0].is_local):
            say(ERROR + cause, logging.ERROR)

    def succeeded(self) -> None:
        """End a run that did all that was asked."""
        self._end_finished()
        if not self._workflow.dag_settings.until:
            self._catch_up()  # new tiles may have brought no job
            say(f"Done. {wording.whereabouts()}")

    def failed(self) -> None:
        """End a run that did not."""
        self._end_finished()
        say("Stopped. What was finished is kept, and the same command carries on from there.")

    def close(self) -> None:
        """Give up the directory. Snakemake closes its handlers when a run ends, and Python does at its exit."""
        with self._held:
            self._end_finished()
        super().close()
