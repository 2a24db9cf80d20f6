"""Whatever Slurm's commands print of a job, the run learns of its end, or says what it waits for."""

import logging
import os
import subprocess
from pathlib import Path

import pytest
from running import toy

from bayestar_wf.errors import InputError
from bayestar_wf.running import slurm, slurm_watch, unpublished
from bayestar_wf.running.arguments import SLURM_STATUS
from bayestar_wf.running.failures import NOT_STARTED, NOT_SUBMITTED, cause_of_failure
from bayestar_wf.running.slurm_states import GRACE_SECONDS, OUTAGE_SECONDS
from bayestar_wf.running.slurm_watch import TABLE, Watch

A_YEAR = 3e7
SILENT = None
RULE = "rule a:\n    output: 'a'\n    log: 'a.log'\n    shell: 'true'\n"
TWO_RULES = "rule b:\n    input: 'a'\n    output: 'b'\n    log: 'b.log'\n    shell: 'true'\n" + RULE
GROUPED = ["--groups", "a=both", "b=both"]
SBATCH = [
    "--executor=cluster-generic",
    "--cluster-generic-submit-cmd=sbatch",
    "-j1",
    "--seconds-between-status-checks=1",
]


class Queue:
    """A watch on job 7, and stand-ins that print what they are told to."""

    def __init__(self, **options):
        self.warnings = []
        self.watch = Watch(self.warnings.append, **options)
        self.watch.add(["7"])

    def look(self, now, squeue="", sacct="", everywhere=""):
        """What the executor is then told."""
        for name, text in {"squeue": squeue, "sacct": sacct, "everywhere": everywhere}.items():
            Path(name).unlink(missing_ok=True)
            if text is not SILENT:
                Path(name).write_text(f"{text}\n")
        self.watch.look(now)
        return TABLE.read_text().splitlines()[-1].removeprefix("7|")


@pytest.fixture(autouse=True)
def commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.parent.mkdir(parents=True)
    squeue = '[ "$SQUEUE_PARTITION" ] && exit; case $* in *--clusters=all*) cat everywhere ;; *) cat squeue ;; esac'
    toy.stand_in(tmp_path, monkeypatch, squeue=squeue, sacct="cat sacct", scancel='echo "$@" >>cancelled')


@pytest.mark.parametrize("command", ["squeue", "sacct"])
@pytest.mark.parametrize(
    ("printed", "told", "cause"),
    [
        ("CANCELLED by 1000", "CANCELLED", "ended in Slurm's state CANCELLED;"),
        ("CANCELLED+", "CANCELLED", "ended in Slurm's state CANCELLED;"),
        ("OUT_OF_ME+", "OUT_OF_MEMORY", "ended in Slurm's state OUT_OF_MEMORY;"),
        ("PREEMPTED", "FAILED", "ended in Slurm's state PREEMPTED;"),
        ("FAILED", "FAILED", "failed before it could say why;"),
        *((state, state, f"ended in Slurm's state {state};") for state in ("TIMEOUT", "NODE_FAIL", "BOOT_FAIL")),
        ("DEADLINE", "DEADLINE", "ended in Slurm's state DEADLINE;"),
    ],
)
def test_a_bad_end_is_told_at_once(command, printed, told, cause):
    queue = Queue()
    assert queue.look(0, **{"squeue": SILENT, "sacct": SILENT, command: f"7|{printed}"}) == told
    assert queue.watch.cause("7").startswith(cause)


@pytest.mark.parametrize(
    ("answers", "patience", "cause"),
    [
        ({}, GRACE_SECONDS, "vanished"),
        ({"sacct": SILENT}, GRACE_SECONDS, "vanished"),
        ({"squeue": SILENT}, GRACE_SECONDS, "vanished"),
        ({"squeue": "17|RUNNING\n7_1|RUNNING", "sacct": "70|COMPLETED"}, GRACE_SECONDS, "vanished"),
        ({"sacct": "7|RUNNING"}, GRACE_SECONDS, "vanished"),
        ({"squeue": SILENT, "sacct": SILENT}, OUTAGE_SECONDS, "did not answer"),
        ({"squeue": "7|COMPLETING"}, OUTAGE_SECONDS, "COMPLETING"),
        ({"squeue": SILENT, "sacct": "7|REVOKED"}, GRACE_SECONDS, "REVOKED"),
        *(
            ({"squeue": f"7|{state}"}, GRACE_SECONDS, state)
            for state in ("SPECIAL_EXIT", "REQUEUE_HOLD", "RESV_DEL_HOLD", "UNKNOWN", "COMPLET", "?")
        ),
        *(
            ({"squeue": f"7|PENDING|{reason}|short"}, GRACE_SECONDS, reason)
            for reason in ("PartitionTimeLimit", "QOSMaxMemoryPerJob", "launch failed requeued held")
        ),
    ],
)
def test_a_doubt_that_lasts_is_a_failure(answers, patience, cause):
    queue = Queue()
    assert queue.look(0, **answers) == "PENDING"
    assert queue.look(1, squeue="7|RUNNING") == "PENDING"  # which lays the doubt to rest
    assert queue.look(1000, **answers) == "PENDING"
    assert queue.look(999 + patience, **answers) == "PENDING"
    assert not Path("cancelled").exists()
    assert queue.look(1000 + patience, **answers) == "FAILED"
    assert cause in queue.watch.cause("7")
    assert Path("cancelled").read_text() == "7\n"


@pytest.mark.parametrize(
    ("answers", "warning"),
    [
        ({"squeue": "7|RUNNING|None|short|/a|b"}, None),
        ({"squeue": "7|PENDING|Priority"}, None),
        ({"squeue": "7|PENDING|QOSMaxJobsPerUserLimit"}, None),
        ({"squeue": "7|PENDING|BeginTime", "sacct": "7|NODE_FAIL"}, None),  # requeued
        ({"sacct": "7|RUNNING", "everywhere": "CLUSTER: other\n7|RUNNING"}, None),
        ({"squeue": "7|PENDING|PartitionTimeLimit|short,long"}, "PartitionTimeLimit"),
        ({"squeue": "7|PENDING|JobHeldAdmin"}, "JobHeldAdmin"),
        ({"squeue": "7|PENDING|ReqNodeNotAvail, UnavailableNodes:n1"}, "(ReqNodeNotAvail)"),
        ({"squeue": "7|SUSPENDED"}, "SUSPENDED"),
        ({"squeue": SILENT, "sacct": "7|RUNNING"}, "squeue does not answer"),
    ],
)
def test_a_job_that_may_yet_succeed_is_awaited(answers, warning, monkeypatch):
    monkeypatch.setenv("SQUEUE_PARTITION", "another")
    queue = Queue()
    assert [queue.look(now, **answers) for now in (0, A_YEAR, 2 * A_YEAR)] == ["PENDING"] * 3
    assert [warning in said for said in queue.warnings] == ([True] if warning else [])
    assert queue.look(3 * A_YEAR, sacct="7|COMPLETED") == "COMPLETED"
    assert queue.watch.cause("7") is None
    assert not Path("cancelled").exists()


def test_a_lost_node_s_job_that_slurm_did_not_requeue_has_failed():
    assert Queue(requeues=True).look(0, squeue="7|NODE_FAIL") == "FAILED"


def test_an_array_s_tasks_are_followed_by_their_own_ids():
    message = "Submitted array job with Snakemake IDs 4,9 and SLURM job ID 5. The individual task IDs are 1-2."
    queue = Queue()
    queue.watch.add(unpublished.submitted_jobs(logging.makeLogRecord({"msg": message})))
    queue.look(0, squeue="7|RUNNING\n5_1|TIMEOUT", sacct="5|COMPLETED|5_2")
    assert TABLE.read_text().split()[-2:] == ["5_1|TIMEOUT", "5_2|COMPLETED"]


def test_only_the_dead_run_s_own_jobs_are_cancelled(tmp_path):
    TABLE.write_text("1|PENDING\n2|PENDING\n3|PENDING\n2|COMPLETED\n4|PEN")
    folders = {1: tmp_path, 2: tmp_path, 3: "/elsewhere", 5: tmp_path}
    Path("squeue").write_text("".join(f"{job}|RUNNING|None|short|{folder}\n" for job, folder in folders.items()))
    slurm_watch.cancel_earlier_jobs()
    assert Path("cancelled").read_text() == "1\n"
    assert not TABLE.exists()


@pytest.mark.parametrize("printed", ["7", "7;cluster", "Submitted batch job 7", "Submitted batch job 7 on cluster x"])
def test_the_executors_read_the_table(printed):
    def ask(*command):
        return subprocess.check_output(command, text=True).split()

    path, queue = os.environ["PATH"], Queue()
    with queue.watch.kept(A_YEAR, give_up=print):
        assert ask("sh", SLURM_STATUS, printed) == ["running"]
        queue.look(0, squeue="7|CANCELLED by 0", sacct="astro")
        assert ask("sh", SLURM_STATUS, printed) == ["failed"]
        assert ask("sacct", "--format=JobIdRaw,State", "--name", "run")[-1] == "7|CANCELLED"
        assert ask("squeue", "--format=%i|%T", "--name", "run")[-1] == "7|CANCELLED"
        assert ask("sacct", "-o", "Account") == ["astro"]
    assert "CANCELLED" in queue.watch.cause(printed)
    assert os.environ["PATH"] == path


def test_sbatch_needs_no_status_command(tmp_path, monkeypatch):
    toy.stand_in(tmp_path, monkeypatch, sbatch="echo Submitted batch job 7", squeue="echo '7|TIMEOUT'")
    code, said = toy.run(tmp_path, RULE, *SBATCH)
    assert code == 1
    assert "Error: The job a ended in Slurm's state TIMEOUT;" in said


def test_a_table_that_cannot_be_written_stops_the_run(tmp_path, monkeypatch):
    toy.stand_in(tmp_path, monkeypatch, sbatch=f"ln -s /dev/full {TABLE}; echo 7", squeue="echo '7|RUNNING'")
    code, said = toy.run(tmp_path, RULE, *SBATCH, "--cluster-generic-status-cmd=echo running # slurm-status.sh")
    assert code == 1
    assert "is full; free some space" in said


@pytest.mark.parametrize(
    ("executor", "command", "refused"),
    [
        ("slurm", None, True),
        ("cluster-generic", " sbatch -p short", True),
        ("cluster-generic", "/absent/sbatch", True),
        ("cluster-generic", "$SLURM_ROOT/sbatch", False),
        ("cluster-generic", "ssh login sbatch", False),
        ("local", "sbatch", False),
    ],
)
def test_a_missing_slurm_is_named(executor, command, refused, monkeypatch):
    monkeypatch.setenv("PATH", "/absent")
    if refused:
        with pytest.raises(InputError, match="Slurm is not installed"):
            slurm.require(executor, command)
    else:
        slurm.require(executor, command)


def test_a_run_without_slurm_stops_before_it_takes_the_directory(tmp_path):
    code, said = toy.run(tmp_path, RULE, *SBATCH, "--cluster-generic-submit-cmd=/absent/sbatch")
    assert code == 1
    assert said.splitlines()[-1].startswith("Error: Slurm is not installed here (there is no `/absent/sbatch`)")
    assert not list(TABLE.parent.iterdir())


def test_a_slurm_that_cannot_be_reached_is_named():
    report = "Job submission failed with exception: Failed to run sinfo: no\ncontroller\nFor further error details"
    cause, _ = cause_of_failure({"a": Path("a.log")}, report, None)
    assert cause.startswith("Slurm refused a (Failed to run sinfo: no controller);")


@pytest.mark.parametrize(
    ("resource", "cause"),
    [("runtime=1", "no controller"), ("slurm_account=astor", "astor appears to be invalid")],
)
def test_a_group_that_cannot_be_submitted_stops_the_run(tmp_path, monkeypatch, resource, cause):
    toy.stand_in(tmp_path, monkeypatch, sinfo="echo no controller >&2; exit 1", sacctmgr="echo astro")
    options = ["--executor=slurm", "-j1", "--slurm-init-seconds-before-status-checks=1"]
    code, said = toy.run(tmp_path, TWO_RULES, *options, "--default-resources", resource, *GROUPED)
    assert code == 1
    assert cause in said
    assert NOT_SUBMITTED in said


def test_a_group_that_another_queue_refuses_is_not_said_to_be_killed(tmp_path):
    code, said = toy.run(tmp_path, TWO_RULES, *SBATCH, "--cluster-generic-submit-cmd=false", *GROUPED)
    assert code == 1
    assert NOT_STARTED in said
