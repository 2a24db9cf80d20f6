"""Write a table in the layout of HATS, and serve a folder on loopback."""

import re
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, unquote, urlsplit

import hpgeom
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from catalogs.replying import Replying


def write_hats(folder, table, positions=("ra", "dec"), order=8, suffix=".parquet", **how):
    """Partitions are of `order`, but for odd pixels, which are split in four. `how` is for `pq.write_table`."""
    index = hpgeom.angle_to_pixel(2**29, *(table[name].to_numpy() for name in positions))
    table = table.assign(_healpix_29=index).sort_values("_healpix_29")
    index = table["_healpix_29"].to_numpy()
    orders = order + (index >> 2 * (29 - order)) % 2
    lines = ["Norder,Npix"]
    footers = []
    for (k, pixel), rows in table.groupby([orders, index >> 2 * (29 - orders)]):
        lines.append(f"{k},{pixel}")
        leaf = f"Norder={k}/Dir={pixel // 10000 * 10000}/Npix={pixel}"
        names = [f"{leaf}/part 0.parquet", f"{leaf}/part 1.parquet"] if suffix == "/" else [leaf + suffix]
        for number, name in enumerate(names):
            (path := folder / "dataset" / name).parent.mkdir(parents=True, exist_ok=True)
            part = pa.Table.from_pandas(rows, preserve_index=False).take(np.arange(number, len(rows), len(names)))
            pq.write_table(part, path, metadata_collector=footers, **how)
            footers[-1].set_file_path(name)
    pq.write_metadata(part.schema, folder / "dataset/_metadata", footers)
    (folder / "partition_info.csv").write_text("\n".join(lines))
    keys = f"hats_col_ra={positions[0]}\nhats_col_dec = {positions[1]}\nhats_npix_suffix={suffix}\n"
    (folder / "hats.properties").write_text(f"#HATS catalog\ndataproduct_type=object\n{keys}")
    return folder


class FileServer(ThreadingHTTPServer):
    """`log` has each request's path, with the bytes sent of a file. `fault(path)` may name a way to fail it."""

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), lambda *given: Handler(*given, directory=folder))
        self.log = []
        self.has_ranges = True
        self.has_indexes = True
        self.fault = lambda path: None
        self.url = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()


class Handler(Replying, SimpleHTTPRequestHandler):
    def do_GET(self):
        path = Path(self.translate_path(self.path))
        if prefix := parse_qs(urlsplit(self.path).query).get("prefix"):  # S3's ListObjectsV2
            keys = "".join(f"<Key>{prefix[0]}{file.name}</Key>" for file in (path / prefix[0]).iterdir())
            return self.reply(200, f"<IsTruncated>false</IsTruncated>{keys}".encode())
        if not path.is_file():
            return super().do_GET() if self.server.has_indexes else self.reply(403)
        content = path.read_bytes()
        asked = self.server.has_ranges and re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        span = range(int(asked[1]), int(asked[2]) + 1) if asked else range(len(content))
        self.server.log.append((unquote(self.path), span))
        fault = self.server.fault(self.path)
        if fault == "busy":
            return self.reply(503, **{"Retry-After": 7})
        if fault == "shifted":
            span = range(span.start - 1, span.stop - 1)
        headers = {"ETag": fault if fault == "changed" else "first", "Content-Length": len(span)}
        if asked:
            headers["Content-Range"] = f"bytes {span[0]}-{span[-1]}/{len(content)}"
        self.reply(206 if asked else 200, content[span.start : span.stop - (fault == "dropped")], **headers)
