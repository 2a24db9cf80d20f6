"""A forked job behaves as one with a Python of its own does."""

import json
import os
import secrets
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
from running import toy

from bayestar_wf.running import job_client
from bayestar_wf.running.forking import start_server

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked only on Linux")

WAITS = """
import os, pathlib, time
try:
    pathlib.Path("draft").write_text(str(os.getpid()))
    os.rename("draft", "pid")
    while not os.path.exists("go"):
        time.sleep(0.01)
finally:
    pathlib.Path("tidied").touch()
"""


@pytest.fixture
def server():
    with start_server() as started:
        yield started


@pytest.fixture
def start(server, tmp_path):
    """Call it with a script's text, for the process of its client."""

    def start(text, server=server, **environment):
        script = tmp_path / f"{secrets.token_hex(4)}.py"
        script.write_text(text)
        command = [sys.executable, "-I", "-S", job_client.__file__, server.name, script]
        return subprocess.Popen(command, cwd=tmp_path, env=os.environ | environment)

    return start


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def waiting_job(folder):
    until((folder / "pid").exists)
    return int((folder / "pid").read_text())


def is_alive(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


def test_a_job_has_its_client_s_folder_and_environment_and_nothing_of_an_earlier_job(start, tmp_path):
    script = """
import gc, json, os, sys, tempfile
facts = [os.getcwd(), os.environ.get("OWN"), tempfile.gettempdir(), hasattr(json, "mark"), gc.isenabled(), __name__]
with open("facts", "w") as file:
    json.dump([*facts, os.getpgrp(), "bayestar_wf.running.preloading" in sys.modules], file)
json.mark = 1
"""
    for own in ({"OWN": "1"}, {}):
        scratch = tmp_path / f"scratch {len(own)}"
        scratch.mkdir()
        assert start(script, TMPDIR=str(scratch), **own).wait() == 0
        expected = [str(tmp_path), own.get("OWN"), str(scratch), False, True, "__main__", os.getpgrp(), True]
        assert json.loads((tmp_path / "facts").read_text()) == expected


def test_a_client_ends_as_its_job_did(capfd, start):
    codes = {
        "print('hello')": 0,
        "raise SystemExit(3)": 3,
        "import os; os._exit(4)": 4,
        "from absent import anything": 1,
        "def": 1,
        "import os; os.kill(os.getpid(), 9)": 137,
    }
    with start_server() as heard:  # one that prints where `capfd` now listens
        assert {script: start(script, heard).wait() for script in codes} == codes
    said = capfd.readouterr()
    assert said.out == "hello\n" and said.err.count("No module named 'absent'") == 1


def test_a_job_dies_with_its_client_and_others_run_beside_it(start, tmp_path):
    client = start(WAITS)
    job = waiting_job(tmp_path)
    assert start("").wait() == 0
    client.kill()
    client.wait()
    until(lambda: not is_alive(job))
    assert start("").wait() == 0


def test_an_interrupted_job_tidies_up_before_its_client_ends(start, tmp_path):
    client = start("import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + WAITS)
    job = waiting_job(tmp_path)
    for process in (client.pid, job):
        os.kill(process, signal.SIGINT)
    assert client.wait() != 0
    assert (tmp_path / "tidied").exists()


@pytest.mark.parametrize("end", ["killed", "left by Snakemake"])
def test_a_job_outlasts_the_server_and_later_ones_start_by_themselves(server, start, tmp_path, end):
    client = start(WAITS)
    waiting_job(tmp_path)
    if end == "killed":
        server.process.kill()
    else:
        server.process.stdin.close()
    (tmp_path / "go").touch()
    assert client.wait() == 0
    server.process.wait()
    assert start("import sys; sys.exit(5 + ('bayestar_wf' in sys.modules))").wait() == 5


def test_a_job_s_clock_starts_at_its_fork(start):
    assert start("import time\nwhile time.process_time() < 0.3: pass").wait() == 0
    assert start("import sys, time; sys.exit(time.process_time() >= 0.3)").wait() == 0


@pytest.mark.parametrize(("switch", "forked"), [("", "True"), ("0", "False")])
def test_a_run_forks_its_scripts_unless_told_not_to(tmp_path, monkeypatch, switch, forked):
    monkeypatch.setenv("BAYESTAR_WF_FORK", switch)
    script = "import sys; open(snakemake.output[0], 'w').write(str('bayestar_wf' in sys.modules))"
    (tmp_path / "my script.py").write_text(script)
    rules = """
rule other:
    input: "script.txt"
    output: "other.txt"
    shell: "cp {input} {output}; if false | true; then exit 1; fi"
rule script:
    output: "script.txt"
    script: "my script.py"
"""
    code, said = toy.run(tmp_path, rules + toy.SUPERVISED.replace(").attach", ", True).attach"), supervised=False)
    assert code == 0, said
    assert (tmp_path / "other.txt").read_text() == forked
