"""The one place that reaches past Snakemake's published interfaces. It reads and edits state, and replaces no method.

Snakemake has no hook between making its graph of jobs and judging them, and `--forcerun` also makes targets of its
files. A Snakefile cannot set an option, and a module has no profile. No event gives a job's id in the queue. And no
call removes one workflow's locks and leaves another's, or runs a job without all that follow it. The Slurm executor
asks a group for an attribute that it lacks.

In tests/running, test_unpublished.py, test_sharing.py and test_dropping.py show each fault with Snakemake alone and
then its cure, and so fail when a release mends the one or breaks the other. The tests with Slurm fail if an executor
rewords its message.
"""

import logging
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from snakemake.common import NOTHING_TO_BE_DONE_MSG
from snakemake.jobs import GroupJob
from snakemake.persistence.db import DbPersistence, LockORM

_SUBMITTED = re.compile(
    r"Job \S+ has been submitted with SLURM jobid (\S+)|Submitted (?:group )?job \S+ with external jobid '(.*)'"
)
_SUBMITTED_ARRAY = re.compile(r"Submitted array job .* SLURM job ID (\d+)\. The individual task IDs are (\d+)-(\d+)")

_LOCKS = Path(".snakemake/locks")
_OWN_NUMBER = 1_000_000  # Snakemake numbers its lock files from 0
_OWN_TYPE = "bayestar-wf "  # begins the type of a row that marks another as ours; Snakemake ignores it
_LOCK_ROWS = LockORM.metadata.tables[str(LockORM.__tablename__)]


def has_graph(workflow: Any) -> bool:
    """Whether the graph exists. At the first message that Snakemake logs once it does, no job has been judged yet."""
    return workflow.dag is not None


def found_nothing_to_do(record: logging.LogRecord) -> bool:
    """Whether this is the message with which Snakemake ends a run of no jobs. It has no event for that."""
    return record.msg == NOTHING_TO_BE_DONE_MSG


def rerun_if_needed(workflow: Any, outputs: Iterable[str]) -> None:
    """Run the jobs of these outputs again, if the targets depend on them. See `journal` for why Snakemake would not."""
    workflow.dag.ignore_incomplete = True
    workflow.dag.forcefiles.update(outputs)


def judge_afresh_after(workflow: Any, checkpoint: Any) -> None:
    """Have the jobs that follow a checkpoint judged by their own inputs, once it has run.

    Snakemake would rerun some of them just because it did, though the new tiles may be exactly like the old.
    """
    dag = workflow.dag
    for later in dag.bfs(dag.depending, checkpoint):
        dag.reason(later).updated_input_run.clear()


def add_jobs_once_judged(workflow: Any, find: Callable[[], set[Any]]) -> None:
    """Whenever Snakemake has chosen the jobs to run, add those that `find` gives, but none of the jobs that follow."""
    dag = workflow.dag

    def process() -> None:
        if not (added := find()):
            return
        dag._needrun.update(added)
        dag._len += len(added)
        for job in dag.needrun_jobs():
            awaited = (earlier for earlier in dag.job_dependencies(job) if not dag.finished(earlier))
            dag._n_until_ready[job] = sum(map(dag.needrun, awaited))
        dag._ready_jobs.clear()
        dag.update_priority()
        dag.update_groups()
        dag.update_ready()

    dag.dag_processors.append(SimpleNamespace(process=process))


def leave_recovery_to_us(workflow: Any) -> bool:
    """As a run starts, set `--rerun-incomplete` and `--nolock`, and tell whether the user had wanted locks.

    Without the first, `--cluster` waits on a dead run's jobs in place of its own. See `sharing` for the second.
    """
    wanted = workflow.execution_settings.lock
    workflow.execution_settings.lock = False
    workflow.dag_settings.force_incomplete = True
    return wanted


def set_status_command(workflow: Any, command: str) -> None:
    """Set `--cluster-generic-status-cmd`, before the executor starts."""
    workflow.executor_settings.status_cmd = command


def give_groups_a_rule() -> None:
    """Let the Slurm executor name a group that it could not submit, as for a wrong account or a Slurm that is down.

    It asks for the job's `rule`, which a group lacks. Its report is then lost, and the run waits for ever.
    """
    if not hasattr(GroupJob, "rule"):
        GroupJob.rule = property(lambda group: SimpleNamespace(name=group.name))  # type: ignore[attr-defined]


def submitted_jobs(record: logging.LogRecord) -> list[str]:
    """The ids in the queue of the jobs that an executor's message says it has submitted."""
    message = str(record.msg)
    if single := _SUBMITTED.match(message):
        return [single[1] or single[2]]
    if array := _SUBMITTED_ARRAY.match(message):
        return [f"{array[1]}_{task}" for task in range(int(array[2]), int(array[3]) + 1)]
    return []


def is_locked_out(workflow: Any) -> bool:
    """Whether some lock in the directory keeps the jobs from their files."""
    return workflow.persistence.locked


def read_lock_files(kind: str) -> dict[Path, set[str]]:
    """Each of the file backend's locks of a `kind`, input or output, and the files that it names."""
    found = {}
    for lock in _LOCKS.glob(f"*.{kind}.lock"):
        with suppress(FileNotFoundError):
            found[lock] = set(lock.read_text(errors="replace").split("\n")) - {""}
    return {lock: files for lock, files in found.items() if files}


def has_own_lock_files() -> bool:
    """Whether any of the file backend's locks is one that `write_own_locks` took."""
    return any(_LOCKS.glob(f"{_OWN_NUMBER}.*.lock"))


def write_own_locks(workflow: Any) -> None:
    """Take the locks that Snakemake would, where it would, with a mark by which to know them again."""
    store = workflow.persistence
    wanted = {"input": set(map(str, store.all_inputfiles())), "output": set(map(str, store.all_outputfiles()))}
    if not isinstance(store, DbPersistence):
        (store.path / "locks").mkdir(exist_ok=True)
        for kind, files in wanted.items():
            _own_file(store, kind).write_text("".join(f"{file}\n" for file in files))
        return
    with store.engine.begin() as database:
        taken = _rows(store, database)  # two workflows may read one file, but it has only one row
        new = {(kind, file) for kind, files in wanted.items() for file in files} - taken
        rows = [_row(store, mark + kind, file) for kind, file in new for mark in ("", _OWN_TYPE)]
        if rows:
            database.execute(_LOCK_ROWS.insert(), rows)


def remove_own_locks(workflow: Any) -> None:
    """Remove the locks that `write_own_locks` took, in this run or an earlier one."""
    store = workflow.persistence
    for kind in ("input", "output"):
        _own_file(store, kind).unlink(missing_ok=True)
    if not isinstance(store, DbPersistence):
        return
    with store.engine.begin() as database:
        marks = {(kind, file) for kind, file in _rows(store, database) if kind.startswith(_OWN_TYPE)}
        for kind, file in marks | {(kind.removeprefix(_OWN_TYPE), file) for kind, file in marks}:
            database.execute(_LOCK_ROWS.delete().filter_by(**_row(store, kind, file)))


def _own_file(store: Any, kind: str) -> Path:
    return store.path / "locks" / f"{_OWN_NUMBER}.{kind}.lock"


def _row(store: Any, kind: str, file: str) -> dict[str, str]:
    return {"namespace": store.namespace, "lock_type": kind, "file_path": file}


def _rows(store: Any, database: Any) -> set[tuple[str, str]]:
    found = database.execute(_LOCK_ROWS.select().filter_by(namespace=store.namespace))
    return {(row.lock_type, row.file_path) for row in found}
