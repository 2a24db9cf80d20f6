"""Fetch the public files that the tests read. `make data` runs this.

python tools/fetch_data.py FOLDER
"""

import argparse
import sys
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import yaml

from bayestar_wf.errors import InputError
from bayestar_wf.io.checksums import Checksum
from bayestar_wf.io.downloads import download
from bayestar_wf.stars.templates import PUBLISHED, PUBLISHED_AT

ROOT = Path(__file__).parents[1]


class Source(NamedTuple):
    """Where a file is published, and whose it is."""

    url: str
    sha256: str
    credit: str


def public_files() -> dict[str, Source]:
    """Those of data.yaml, and those that the workflow itself downloads, by their place in the data folder."""
    files = {name: Source(**source) for name, source in _read("tools/data.yaml").items()}
    orion = Source(**_read("config/orion.yaml")["catalog"], credit="stars toward Orion, from the demos of brutus")
    files[f"orion/{PurePosixPath(orion.url).name}"] = orion
    for name, sha256 in PUBLISHED.items():
        files[f"templates/{name}"] = Source(PUBLISHED_AT + name, sha256, "stellar templates of Green et al. (GPL-2)")
    return files


def _read(name: str) -> dict:
    return yaml.safe_load((ROOT / name).read_text(encoding="utf-8"))


def fetch_all(files: dict[str, Source], folder: Path) -> int:
    """Fetch each file that `folder` lacks or holds damaged, going on after a failure. Return the exit status."""
    failures = 0
    for name, source in files.items():
        try:
            download(source.url, Checksum("SHA-256", source.sha256), folder / name, retries=1)
        except InputError as error:
            print(f"{name}: {error}", file=sys.stderr)
            failures += 1
        else:
            print(f"{name}: {source.credit}", flush=True)
    print(f"{folder} holds {len(files) - failures} of the {len(files)} files.")
    return 1 if failures else 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Fetch the public files that the tests read.")
    parser.add_argument("folder", type=Path, help="the tests read the one named in BAYESTAR_WF_DATA")
    sys.exit(fetch_all(public_files(), parser.parse_args().folder))
