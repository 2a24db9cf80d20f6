"""A stand-in on loopback for a server of large files, and for the Harvard Dataverse."""

import gzip
import json
import random
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from bayestar_wf.io.transfer import CHUNK_BYTES

CONTENT = random.Random(0).randbytes(10 * CHUNK_BYTES)


class Handler(BaseHTTPRequestHandler):
    """Serves `content`, and its `listing`. Each request for the file takes the next of `faults`, a dict of options."""

    def do_GET(self):
        self.server.paths.append(self.path)
        with suppress(ConnectionError):
            if self.path.startswith("/api/datasets/"):
                listing = self.server.listing
                status = listing if isinstance(listing, int) else 200
                self.answer(status, listing if isinstance(listing, bytes) else json.dumps(listing).encode())
            elif self.path.startswith("/api/access/"):  # as the archive sends a client on to its storage
                self.answer(303, b"", {"Location": "/storage"})
            else:
                self.send_file(**(self.server.faults.pop(0) if self.server.faults else {}))

    def send_file(self, content=None, status=None, ranges=True, shift=0, most=None, zipped=False, **options):
        content = content or self.server.content
        start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        self.server.starts.append(start)
        headers = {"Content-Encoding": "gzip"} if zipped else {}
        content = gzip.compress(content) if zipped else content
        if status:
            return self.answer(status, b"")
        if not (start and ranges):
            return self.answer(200, content, headers, **options)
        if start >= len(content):
            return self.answer(416, b"", {"Content-Range": f"bytes */{len(content)}"})
        start += shift
        body = content[start:][:most]
        headers["Content-Range"] = f"bytes {start}-{start + len(body) - 1}/{len(content)}"
        self.answer(206, body, headers, **options)

    def answer(self, status, body, headers=None, cut=None, stall=False, length=True, kind="application/x-hdf"):
        """Hang up after `cut` chunks, or if `stall` wait there until the server's `go` is set."""
        self.send_response(status)
        for name, value in ((headers or {}) | ({"Content-Length": len(body)} if length else {})).items():
            self.send_header(name, value)
        self.send_header("Content-Type", kind)
        self.end_headers()
        self.wfile.write(body if cut is None else body[: cut * CHUNK_BYTES])
        if stall:
            self.server.go.wait(60)
            self.wfile.write(body[cut * CHUNK_BYTES :])

    def log_message(self, *_):
        pass


@contextmanager
def on_loopback(handler, tmp_path, monkeypatch):
    """Start a server, and keep the cache and the data folder under `tmp_path`. Retries do not wait."""
    monkeypatch.setenv("BAYESTAR_WF_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("BAYESTAR_WF_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("time.sleep", lambda _: None)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@contextmanager
def serve(tmp_path, monkeypatch):
    """Start the archive."""
    with on_loopback(Handler, tmp_path, monkeypatch) as server:
        server.content, server.listing, server.go = CONTENT, 404, threading.Event()
        server.faults, server.starts, server.paths = [], [], []
        try:
            yield server
        finally:
            server.go.set()
