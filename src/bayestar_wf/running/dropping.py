"""`keep_work: false`: empty each tile's surfaces once they are used, and grid them again for a job that wants them.

Snakemake's `temp()` would not do. Once it had to remake one deleted file, it would rerun all that came from that file,
and so need the neighbours' too, until the whole map was sampled again. An empty file of the old date stands in for the
surfaces instead. So Snakemake judges every job as if nothing had been dropped, and the gridding is added afterwards.
"""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import hpgeom

from bayestar_wf.io.files import atomic, remove_partial
from bayestar_wf.io.lock import STATE
from bayestar_wf.running import unpublished

FOLDER = Path("work/surfaces")
"""Its files are those that are dropped."""
_SET_ASIDE = STATE / "dropped"  # copies of the empty files that are being filled, as Snakemake deletes a job's outputs


def sweep_priority(tile: str) -> float:
    """A priority below that of any later job, which falls with the tile's longitude.

    So the run crosses the sky as a front, behind which surfaces are dropped. The front meets only a little of the
    Galactic plane at a time.
    """
    nside, index = map(int, tile.split("-"))
    longitude, _ = hpgeom.pixel_to_angle(nside, index)
    return -1 - float(longitude)


def _is_droppable(file: str) -> bool:
    return Path(file).parent == FOLDER


def _is_dropped(file: str) -> bool:
    return _is_droppable(file) and Path(file).is_file() and not Path(file).stat().st_size


def _copy_date(source: Path, target: Path) -> None:
    dates = source.stat()
    os.utime(target, ns=(dates.st_atime_ns, dates.st_mtime_ns))


def _leave_empty(file: Path, dated_as: Path) -> None:
    with atomic(file) as scratch:
        scratch.touch()
        _copy_date(dated_as, scratch)


def recover() -> None:
    """Put back the empty files that an earlier run had begun to fill."""
    remove_partial(FOLDER)
    for copy in _SET_ASIDE.glob("[!.]*"):
        _leave_empty(FOLDER / copy.name, dated_as=copy)
    with suppress(FileNotFoundError):
        shutil.rmtree(_SET_ASIDE)


class Dropper:
    """Drops and refills the surfaces of one run. It refills even if it does not drop, as an earlier run may have."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self._drops = False
        self._refills: set[str] = set()
        self._readers: dict[str, set[int]] = {}  # for each file, the jobs that have still to read it

    def attach(self, drops: bool) -> None:
        """Take part in the run, before any job is judged."""
        self._drops = drops
        unpublished.add_jobs_once_judged(self._workflow, self._find_refills)

    def _find_refills(self) -> set[Any]:
        """The jobs that made the dropped files which this run will read."""
        dag = self._workflow.dag
        return {
            maker
            for job in dag.needrun_jobs()
            for maker, files in dag.dependencies[job].items()
            if not dag.needrun(maker) and any(map(_is_dropped, files))
        }

    def refills(self, job: Any) -> bool:
        """Whether a job only makes a dropped file again."""
        return not self._refills.isdisjoint(job.output)

    def will_drop(self, job: Any) -> bool:
        """Whether what a job writes is gone by the end of the run."""
        return self._drops and any(map(_is_droppable, job.output))

    def start(self) -> None:
        """Once all jobs are known: note the dates of the files to fill, and drop those that no job will read."""
        dag = self._workflow.dag
        added = (job for job in dag.needrun_jobs() if not dag.reason(job))  # Snakemake has no reason to run them
        self._refills = {str(file) for job in added for file in job.output if _is_dropped(file)}
        for refill in map(Path, self._refills):
            _leave_empty(_SET_ASIDE / refill.name, dated_as=refill)
        if not self._drops:
            return
        for job in dag.jobs:
            for file in filter(_is_droppable, job.input):
                readers = self._readers.setdefault(str(file), set())
                if dag.needrun(job) and not dag.finished(job):
                    readers.add(job.jobid)
        for file in self._readers:
            self._drop_if_used(file)

    def finish(self, job: Any) -> None:
        """After a job has succeeded: give a refilled file its old date, and drop those that it was the last to read."""
        for refill in map(Path, self._refills.intersection(job.output)):
            _copy_date(_SET_ASIDE / refill.name, refill)
            (_SET_ASIDE / refill.name).unlink()
        for file in self._readers.keys() & set(job.input):
            self._readers[file].discard(job.jobid)
            self._drop_if_used(file)

    def _drop_if_used(self, file: str) -> None:
        if not self._readers[file] and Path(file).is_file() and not _is_dropped(file):
            _leave_empty(Path(file), dated_as=Path(file))
