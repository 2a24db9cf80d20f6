import errno
import hashlib
import re
import shutil
import socket
import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from archive import on_loopback
from fetch_data import Source, fetch_all, public_files

from bayestar_wf.errors import InputError
from bayestar_wf.io.downloads import fetch

CONTENT = b"some templates"
SHA256 = hashlib.sha256(CONTENT).hexdigest()


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Gives the `answers` in turn; None is a server error, and a number is a status."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            answer = http.answers.pop(0)
            if isinstance(answer, int):
                return self.send_error(answer)
            if answer == "silence":
                return self.rfile.read(1)  # until the client hangs up
            self.send_response(503 if answer is None else 200)
            if answer == CONTENT[:3]:
                self.send_header("Content-Length", len(CONTENT))
            self.end_headers()
            self.wfile.write(answer or b"")

        def log_message(self, *_):
            pass

    with on_loopback(Handler, tmp_path, monkeypatch) as http:
        http.url += "/files/colors.dat"
        yield http


def test_a_download_is_retried_and_then_cached(server):
    server.answers = [None, CONTENT[:5], CONTENT]
    assert fetch(server.url, SHA256).read_bytes() == CONTENT
    assert fetch(server.url, SHA256).read_bytes() == CONTENT


def test_a_damaged_cache_is_replaced(server):
    server.answers = [CONTENT, CONTENT]
    fetch(server.url, SHA256).write_bytes(b"damaged")
    assert fetch(server.url, SHA256).read_bytes() == CONTENT


@pytest.mark.parametrize(("answer", "message"), [(None, "could not be downloaded"), (b"other", "SHA-256")])
def test_a_failure_says_where_to_put_a_copy(server, answer, message):
    server.answers = [answer] * 4
    with pytest.raises(InputError, match=f"{message}.*colors.dat under .*BAYESTAR_WF_DATA"):
        fetch(server.url, SHA256)


def refusal(url):
    with pytest.raises(InputError) as error:
        fetch(url, SHA256)
    assert "\n" not in str(error.value)
    return str(error.value)


@pytest.mark.parametrize(
    ("answer", "tries", "message"),
    [
        (404, 1, "404 Not Found; check the address"),
        (400, 1, "400 Bad Request; check the address"),
        (401, 1, "401 Unauthorized; check that the address is open to you"),
        (403, 1, "403 Forbidden; check that the address is open to you"),
        (429, 4, "429 Too Many Requests; try again later"),
        (502, 4, "502 Bad Gateway; try again later"),
        (CONTENT[:3], 4, "broke before the answer was whole; try again later"),
        (b"other", 2, f"has the SHA-256 {hashlib.sha256(b'other').hexdigest()}, not {SHA256}"),
    ],
)
def test_a_failure_is_named_and_retried_only_if_it_may_pass(server, tmp_path, answer, tries, message):
    server.answers = [answer] * 4
    said = refusal(server.url)
    assert message in said and "online" not in said
    assert len(server.answers) == 4 - tries
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_a_server_that_does_not_speak_tls(server):
    said = refusal(server.url.replace("http:", "https:"))
    assert re.search(r"the secure connection failed \(\w.*\); check that the server speaks https", said)


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_a_certificate_that_is_not_trusted(server, tmp_path):
    making = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -keyout key -out cert"
    subprocess.run(making.split(), cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "cert", tmp_path / "key")
    with HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as secure:
        secure.socket = context.wrap_socket(secure.socket, server_side=True)
        threading.Thread(target=secure.handle_request, daemon=True).start()
        said = refusal(f"https://127.0.0.1:{secure.server_port}/colors.dat")
    assert re.search("certificate .self.signed.*REQUESTS_CA_BUNDLE", said)


def test_a_refused_connection(server):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert "the connection was refused" in refusal(f"http://127.0.0.1:{deaf.getsockname()[1]}/colors.dat")


def test_a_silent_server(server, monkeypatch):
    monkeypatch.setattr("bayestar_wf.io.transfer.TIMEOUT_SECONDS", 0.05)
    server.answers = ["silence"] * 4
    assert "timed out; try again later" in refusal(server.url)


@pytest.mark.parametrize(
    ("step", "error", "message"),
    [
        ("socket.getaddrinfo", socket.gaierror(socket.EAI_NONAME, "Name unknown"), "name failed (Name unknown)"),
        ("socket.getaddrinfo", OSError(errno.ENETUNREACH, "Network is unreachable"), "unreachable; go online"),
        ("os.fsync", OSError(errno.ENOSPC, "No space left"), "the disk is full (No space left); free some space"),
        ("os.fsync", PermissionError(errno.EACCES, "Denied", "there"), "there cannot be written (Denied)"),
    ],
)
def test_failures_on_this_computer(server, monkeypatch, step, error, message):
    def fail(*_):
        raise error

    server.answers = [CONTENT]
    monkeypatch.setattr(step, fail)
    assert message in refusal(server.url)


@pytest.mark.parametrize("url", ["htp://127.0.0.1/colors.dat", "colors.dat", "http:///colors.dat"])
def test_a_malformed_address_is_not_blamed_on_the_checksum(server, url):
    assert "no usable address" in refusal(url)


@pytest.mark.parametrize("local", [CONTENT, b"another file of that name"])
def test_a_local_copy_at_any_depth_is_used_if_it_is_the_right_one(server, tmp_path, local):
    server.answers, copy = [CONTENT], tmp_path / "data/a/b/colors.dat"
    copy.parent.mkdir(parents=True)
    copy.write_bytes(local)
    found = fetch(server.url, SHA256)
    assert found.read_bytes() == CONTENT and (found == copy) == (local == CONTENT)


def listed(server, *names):
    return {name: Source(server.url, SHA256, "someone's work") for name in names}


def test_make_data_fetches_only_what_is_absent_or_damaged(server, tmp_path, capsys):
    files = listed(server, "one/a.dat", "two/b.dat")
    folder = tmp_path / "my data"
    server.answers = [CONTENT] * 3
    for _ in range(2):
        assert fetch_all(files, folder) == 0
        assert len(server.answers) == 1
    (folder / "two/b.dat").write_bytes(b"damaged")
    assert fetch_all(files, folder) == 0
    assert [(folder / name).read_bytes() for name in files] == [CONTENT] * 2
    assert "one/a.dat: someone's work" in capsys.readouterr().out


@pytest.mark.parametrize(("answer", "message"), [(None, "could not be downloaded"), (b"other", "SHA-256")])
def test_make_data_names_a_failure_and_fetches_the_rest(server, tmp_path, capsys, answer, message):
    server.answers = [CONTENT, answer, answer, CONTENT]
    assert fetch_all(listed(server, "a.dat", "b.dat", "c.dat"), tmp_path / "data") == 1
    assert sorted(path.name for path in (tmp_path / "data").iterdir()) == ["a.dat", "c.dat"]
    printed = capsys.readouterr()
    (complaint,) = printed.err.splitlines()
    assert complaint.startswith(f"b.dat: {server.url}") and message in complaint
    assert "holds 2 of the 3 files" in printed.out


@pytest.mark.parametrize("source", public_files().values(), ids=list(public_files()))
def test_each_public_file_is_pinned_and_credited(source):
    version = r"raw\.githubusercontent\.com/[^/]+/[^/]+/([0-9a-f]{7,40}|v[0-9.]+)/.+"
    deposit = r"dataverse\.harvard\.edu/api/access/datafile/\d+"
    assert re.fullmatch(f"https://({version}|{deposit})", source.url)
    assert re.fullmatch("[0-9a-f]{64}", source.sha256)
    assert source.credit
