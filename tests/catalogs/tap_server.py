"""A TAP service on loopback that answers cone searches, and joins, on DataFrames, as asynchronous jobs."""

import re
import threading
from http.server import ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pandas as pd
from astropy.coordinates import SkyCoord
from catalogs import adql, saving
from catalogs.replying import Replying

QUERY = re.compile(
    r"SELECT (?P<columns>.+) FROM (?P<table>\S+) WHERE CONTAINS\(POINT\('\w+', (?P<ra>\w+), (?P<dec>\w+)\), "
    r"CIRCLE\('\w+', (?P<cone>[-\d., ]+)\)\) = 1(?: AND (?P<condition>\w+ > \d+))?"
)
JOB = """<uws:job xmlns:uws="http://www.ivoa.net/xml/UWS/v1.0" xmlns:xlink="http://www.w3.org/1999/xlink">
<uws:jobId>1</uws:jobId><uws:phase>{phase}</uws:phase>
<uws:results><uws:result id="result" xlink:href="{url}/results/result"/></uws:results>
<uws:errorSummary type="{kind}"><uws:message>{message}</uws:message></uws:errorSummary></uws:job>"""
ENDS = {
    "error": ("ERROR", "transient", "the database is away"),
    "full": ("ERROR", "fatal", "FATAL: sorry, too many clients already"),
    "bad query": ("ERROR", "fatal", "no such table"),
    "fatal": ("ERROR", "fatal", "ORA-00942"),
    "statement timeout": ("ERROR", "fatal", "ERROR: canceling statement due to statement timeout"),
    "aborted": ("ABORTED", "fatal", ""),
    "endless": ("EXECUTING", "fatal", ""),
}
"""The phase, and the kind and message of the error, with which each fault leaves a job."""
STATUS = """<VOTABLE version="1.3"><RESOURCE type="results">
<INFO name="QUERY_STATUS" value="ERROR">{}</INFO></RESOURCE></VOTABLE>"""


class TapServer(ThreadingHTTPServer):
    """`limit` cuts answers short, and says so unless `silent`. `fault(number)` may name a way to fail that query,
    or give the status, content and headers with which to refuse it."""

    def __init__(self, tables):
        super().__init__(("127.0.0.1", 0), Handler)
        self.tables = tables
        self.queries = []
        self.started = set()
        self.limit = 10**6
        self.silent = False
        self.fault = lambda number: None
        self.url = f"http://127.0.0.1:{self.server_port}/tap"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def radius(self, number):
        return float(QUERY.fullmatch(self.queries[number][0])["cone"].split(",")[2])

    def answer(self, query, maxrec):
        if " JOIN " in query:  # such an answer is cut short without a word, as the Gaia archive's may be
            return saving.WAYS["VOTable"](adql.evaluate(query, self.tables)[: min(self.limit, maxrec)])
        parts = QUERY.fullmatch(query)
        table = self.tables[parts["table"]]
        ra, dec, radius = map(float, parts["cone"].split(","))
        sources = SkyCoord(table[parts["ra"]], table[parts["dec"]], unit="deg")
        distance = sources.separation(SkyCoord(ra, dec, unit="deg"))
        rows = table[distance.deg <= radius].query(parts["condition"] or "index == index")
        if parts["columns"].startswith("COUNT"):
            return saving.WAYS["VOTable"](pd.DataFrame({"n": [len(rows)]}))
        limit = min(self.limit, maxrec)
        content = saving.WAYS["VOTable"](rows[parts["columns"].split(", ")][:limit].rename(columns=str.lower))
        if len(rows) > limit and not self.silent:
            return content.replace(b"</RESOURCE>", b'<INFO name="QUERY_STATUS" value="OVERFLOW"/></RESOURCE>')
        return content


class Handler(Replying):
    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        if self.path.endswith("/phase"):
            self.server.started.add(int(self.path.split("/")[3]))
            return self.reply(200)
        number = len(self.server.queries)
        self.server.queries.append((form["QUERY"][0], int(form["MAXREC"][0])))
        if self.server.fault(number) == "busy":
            return self.reply(503, b"<html>Try later</html>")
        if isinstance(refusal := self.server.fault(number), tuple):
            status, content, headers = refusal
            return self.reply(status, content.encode(), **headers)
        if self.server.fault(number) == "silent":
            return self.rfile.read(1)  # until the client hangs up
        self.reply(303, Location=f"{self.server.url}/async/{number}")

    def do_GET(self):
        number = int(urlsplit(self.path).path.split("/")[3])
        fault = self.server.fault(number)
        if not self.path.endswith("result"):
            phase, kind, message = ENDS.get(fault, ("COMPLETED", "fatal", ""))
            phase = phase if number in self.server.started else "PENDING"
            url = f"{self.server.url}/async/{number}"
            return self.reply(200, JOB.format(phase=phase, kind=kind, message=message, url=url).encode())
        if fault == "late timeout":
            return self.reply(200, STATUS.format("Query timed out").encode())
        content = self.server.answer(*self.server.queries[number])
        if fault == "dropped":
            return self.reply(200, content[:-200], **{"Content-Length": len(content)})
        self.reply(200, {"cut": content[:-200], "page": b"<html>Maintenance</html>"}.get(fault, content))

    def do_DELETE(self):
        self.reply(405)
