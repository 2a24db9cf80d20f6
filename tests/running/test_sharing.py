"""Snakemake's locks and a dead run's jobs: with Snakemake alone, and under the supervisor. See test_unpublished.py."""

import signal
import socket
import sqlite3
from contextlib import closing

import pytest
from running import toy

RULES = """
rule last:
    input: "middle", "shared"
    output: "last"
    shell: "if [ -e fatal ]; then rm fatal; kill -9 $SNAKEMAKE_PID; exit; fi; touch {output}"

rule middle:
    output: "middle"
    shell: "touch {output}"
"""
BACKENDS = pytest.mark.parametrize("backend", ["file", "db"])


class Directory:
    def __init__(self, folder, backend):
        self.folder, self.backend, self.state = folder, backend, folder / ".snakemake"
        (folder / "shared").touch()

    def run(self, *arguments, rules=RULES, supervised=True):
        return toy.run(self.folder, rules, f"--persistence-backend={self.backend}", *arguments, supervised=supervised)

    def kill(self, **how):
        (self.folder / "fatal").touch()
        assert self.run(**how)[0] == -signal.SIGKILL

    def leave_locks_of_another(self, reads, writes):
        """As a workflow holds them while it is at work."""
        rule = f"rule other:\n    input: {reads!r}\n    output: {writes!r}\n    shell: 'kill -9 $SNAKEMAKE_PID'\n"
        assert self.run(rules=rule, supervised=False)[0] == -signal.SIGKILL

    def locks(self):
        if self.backend == "file":
            files = self.state.glob("locks/*")
            return {(lock.name.split(".")[1], name) for lock in files for name in lock.read_text().split()}
        with closing(sqlite3.connect(self.state / "metadata.db")) as database:
            return set(database.execute("SELECT lock_type, file_path FROM snakemake_locks"))


@pytest.fixture
def here(tmp_path, backend):
    return Directory(tmp_path, backend)


@BACKENDS
def test_snakemake_alone_removes_another_s_locks_and_not_its_own(here):
    here.leave_locks_of_another([], "theirs")
    assert here.run("middle", supervised=False)[0] == 0
    assert here.locks() == set()
    here.kill(supervised=False)
    assert "Directory cannot be locked" in here.run(supervised=False)[1]


@BACKENDS
def test_a_killed_run_s_locks_go_and_another_s_stay(here):
    here.leave_locks_of_another("shared", "theirs")
    theirs = here.locks()
    assert theirs == {("input", "shared"), ("output", "theirs")}
    here.kill()
    reader = "rule reader:\n    input: 'middle'\n    output: 'read'\n    shell: 'touch {output}'\n"
    assert "Directory cannot be locked" in here.run(rules=reader, supervised=False)[1]

    code, said = here.run()
    assert code == 0, said
    assert (here.folder / "last").exists()
    assert here.locks() == theirs


@BACKENDS
def test_another_s_lock_on_our_files_is_obeyed(here):
    here.leave_locks_of_another([], "middle")
    code, said = here.run()
    assert code == 1
    assert f"Error: Another workflow in {here.folder} has locked files that this run needs" in said
    assert here.locks() == {("output", "middle")}
    assert not (here.folder / "middle").exists()
    assert here.run("--nolock")[0] == 0


@pytest.mark.parametrize("backend", ["file"])
def test_the_locks_of_an_earlier_release_s_killed_run_go_too(here):
    here.leave_locks_of_another("shared", "theirs")
    theirs = here.locks()
    here.kill(supervised=False)
    (here.state / "bayestar-wf").mkdir()
    (here.state / "bayestar-wf/lock").write_text(f"abc {socket.gethostname()} 77 running")
    code, said = here.run()
    assert code == 0, said
    assert here.locks() == theirs


@pytest.mark.parametrize(("backend", "supervised"), [("file", False), ("file", True), ("db", True)])
def test_a_dead_run_s_job_is_not_awaited(here, supervised):
    def run(submit, status):
        queue = [f"--cluster-generic-submit-cmd={submit}", f"--cluster-generic-status-cmd={status}"]
        options = ["--executor=cluster-generic", "--jobs=1", "--seconds-between-status-checks=0", "--nolock"]
        return here.run(*queue, *options, "middle", supervised=supervised)[0]

    assert run("echo old; true", "kill -9 $SNAKEMAKE_PID; true") == -signal.SIGKILL
    assert run("touch middle; echo new; true", "touch middle; echo success; echo >asked") == 0
    assert (here.folder / "asked").read_text() == ("new\n" if supervised else "old\n")
