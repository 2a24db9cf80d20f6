"""Downloads that break, and go on."""

import errno
import hashlib
import resource
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from archive import CONTENT, serve

from bayestar_wf.errors import InputError
from bayestar_wf.io import checksums
from bayestar_wf.io.checksums import Checksum
from bayestar_wf.io.downloads import download
from bayestar_wf.io.partial import partial_path, size_of
from bayestar_wf.io.transfer import CHUNK_BYTES

UNSIZED = Checksum("SHA-256", hashlib.sha256(CONTENT).hexdigest())
SIZED = UNSIZED._replace(size=len(CONTENT))
OTHER = CONTENT[::-1]


@pytest.fixture
def server(tmp_path, monkeypatch):
    with serve(tmp_path, monkeypatch) as server:
        server.file = f"{server.url}/api/access/datafile/1"
        server.path = tmp_path / "maps/map.h5"
        server.partial = partial_path(server.path, SIZED.value)
        yield server


def chunks_asked_from(server):
    return [start / CHUNK_BYTES for start in server.starts]


def assert_is_done(server):
    assert server.path.read_bytes() == CONTENT
    assert list(server.path.parent.iterdir()) == [server.path]


def wait_until(condition):
    assert any(condition() or threading.Event().wait(0.01) for _ in range(6000))


def start_process(server):
    code = "import sys; from pathlib import Path; from bayestar_wf.io.downloads import Checksum, download\n"
    code += f"download(sys.argv[1], {SIZED!r}, Path(sys.argv[2]))"
    return subprocess.Popen([sys.executable, "-c", code, server.file, server.path])


@pytest.mark.parametrize("checksum", [SIZED, UNSIZED], ids=["sized", "unsized"])
@pytest.mark.parametrize(
    ("faults", "starts"),
    [
        pytest.param([{"cut": 1}] * 6, [0, 1, 2, 3, 4, 5, 6], id="more breaks than retries"),
        pytest.param([{"cut": 3}, {"status": 503}], [0, 3, 3], id="a passing error"),
        pytest.param([{"cut": 3}, {"ranges": False}], [0, 3], id="ranges ignored"),
        pytest.param([{"cut": 3}, {"ranges": False, "cut": 1}], [0, 3, 3], id="ignored, and broken sooner"),
        pytest.param([{"cut": 3}, {"status": 416}], [0, 3, 0], id="ranges refused"),
        pytest.param([{"cut": 3}, {"shift": -100}], [0, 3], id="an earlier range"),
        pytest.param([{"cut": 3}, {"shift": 100}], [0, 3, 0], id="a later range"),
        pytest.param([{"cut": 3}, {"most": CHUNK_BYTES}], [0, 3, 4], id="a shorter range"),
        pytest.param([{"cut": 3}, {"zipped": True}, {"zipped": True}], [0, 3, 0], id="compressed unasked"),
        pytest.param([{"cut": 3, "content": OTHER}], [0, 3, 0], id="changed between tries"),
    ],
)
def test_a_call_resumes(server, checksum, faults, starts):
    server.faults = list(faults)
    download(server.file, checksum, server.path)
    assert chunks_asked_from(server) == starts
    assert_is_done(server)


def test_a_break_that_the_server_hides_is_told_from_the_size(server):
    server.faults = [{"cut": 3, "length": False}]
    download(server.file, SIZED, server.path)
    assert chunks_asked_from(server) == [0, 3]


@pytest.mark.parametrize(
    ("checksum", "held", "starts"),
    [(SIZED, CONTENT, []), (UNSIZED, CONTENT, [10]), (SIZED, CONTENT * 2, [20, 0])],
    ids=["whole", "whole by the server's word", "too long"],
)
def test_a_part_that_lacks_nothing(server, checksum, held, starts):
    server.path.parent.mkdir()
    server.partial.write_bytes(held)
    download(server.file, checksum, server.path)
    assert chunks_asked_from(server) == starts
    assert_is_done(server)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"ranges": False, "cut": 3}, "broke before the answer was whole"),
        ({"status": 202}, "202 with no file"),
        ({"content": b"<p>Log in", "ranges": False, "kind": "text/html", "length": False}, "a web page"),
        ({"content": OTHER * 2}, "a file of 1,310,720 bytes, not 655,360"),
    ],
)
def test_a_call_that_gives_up_leaves_its_part_for_the_next(server, fault, message):
    server.faults = [{"cut": 3}] + [fault] * 4
    with pytest.raises(InputError, match=f"{message}.*map.h5"):
        download(server.file, SIZED, server.path)
    assert not server.path.exists()
    server.faults, server.starts = [], []
    download(server.file, SIZED, server.path)
    assert chunks_asked_from(server) == [3]
    assert_is_done(server)


def test_wrong_sums_end_although_each_try_brings_something(server):
    server.faults = [{"content": bytes([n]) * len(CONTENT), "cut": 5} for n in range(20)]
    with pytest.raises(InputError, match="has the SHA-256"):
        download(server.file, SIZED, server.path)
    assert chunks_asked_from(server) == [0, 5] * 4
    assert not list(server.path.parent.iterdir())


def test_a_full_disk(server):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5 * CHUNK_BYTES // 2, limits[1]))
    try:
        with pytest.raises(InputError, match=r"the disk is full.*free some space"):
            download(server.file, SIZED, server.path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not server.path.exists()
    download(server.file, SIZED, server.path)
    assert chunks_asked_from(server) == [0, 2.5]
    assert_is_done(server)


def test_a_kill(server):
    server.faults = [{"cut": 4, "stall": True}]
    with start_process(server) as process:
        try:
            wait_until(lambda: size_of(server.partial) == 4 * CHUNK_BYTES)
        finally:
            process.kill()
    assert not server.path.exists()
    download(server.file, SIZED, server.path)
    assert chunks_asked_from(server) == [0, 4]
    assert_is_done(server)


def test_a_second_process_waits_for_the_first(server, caplog):
    server.faults = [{"cut": 4, "stall": True}]
    with start_process(server) as first, ThreadPoolExecutor() as pool:
        wait_until(lambda: size_of(server.partial))
        second = pool.submit(download, server.file, SIZED, server.path)
        wait_until(lambda: "Waiting for another process" in caplog.text)
        server.go.set()
        assert second.result() == server.path
    assert first.returncode == 0 and server.starts == [0]
    assert_is_done(server)


def test_two_at_once_where_there_are_no_locks(server, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", refuse)
    server.faults = [{"cut": 4, "stall": True}]
    with ThreadPoolExecutor() as pool:
        first = pool.submit(download, server.file, SIZED, server.path)
        wait_until(lambda: size_of(server.partial))
        download(server.file, SIZED, server.path)
        server.go.set()
        assert first.result() == server.path
    assert_is_done(server)


def test_a_large_file_is_hashed_again_only_if_it_changes(server, monkeypatch):
    hashed = []
    digest = checksums.digest
    monkeypatch.setattr(checksums, "LARGE_BYTES", 1000)
    monkeypatch.setattr(checksums, "digest", lambda path, kind: hashed.append(path) or digest(path, kind))
    for _ in range(2):
        download(server.file, SIZED, server.path)
    assert not hashed
    (other := server.path.with_name("other")).write_bytes(OTHER)
    other.replace(server.path)
    download(server.file, SIZED, server.path)
    assert hashed == [server.path]
    assert_is_done(server)
