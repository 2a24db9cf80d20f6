"""What the Harvard Dataverse says of a file: its address, size and checksum."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from bayestar_wf.io.checksums import ALGORITHMS, Checksum
from bayestar_wf.io.network import TRY_LATER, Failure, UnusableAnswer
from bayestar_wf.io.transfer import check_status, get
from bayestar_wf.runtime.cache import cache_folder

SERVER = "https://dataverse.harvard.edu"

_MALFORMED = (ValueError, KeyError, TypeError, AttributeError)
"""What reading JSON of another form raises."""


class Record(NamedTuple):
    """A file in the archive."""

    number: int
    """The archive's own identifier."""
    checksum: Checksum

    @property
    def url(self) -> str:
        """Where it is downloaded."""
        return f"{SERVER}/api/access/datafile/{self.number}"


def dataset_of(file_doi: str) -> str:
    """The DOI of the dataset that holds a file, which the file's DOI extends by one part."""
    return file_doi.rpartition("/")[0]


def look_up(file_doi: str, name: str) -> Record:
    """Ask the archive for the record of the file with that DOI, or else of that `name`, and keep it for `recall`.

    Raises:
        OSError: The request failed, or its answer does not have the record.
    """
    with get(f"{SERVER}/api/datasets/:persistentId?persistentId=doi:{dataset_of(file_doi)}") as response:
        check_status(response)
        answer = response.content
    try:
        entries = [file["dataFile"] for file in json.loads(answer)["data"]["latestVersion"]["files"]]
        matching = [entry for entry in entries if entry.get("persistentId") == f"doi:{file_doi}"]
        matching += [entry for entry in entries if entry.get("filename") == name]
        record = _record(matching[0])
    except IndexError:
        cause = "the archive no longer lists it"
        raise UnusableAnswer(Failure(cause, "upgrade bayestar-wf", is_lasting=True)) from None
    except _MALFORMED:
        cause = "the archive's answer is not a list of files with their checksums"
        raise UnusableAnswer(Failure(cause, TRY_LATER, is_lasting=True)) from None
    with suppress(OSError):
        _note(file_doi).write_text(json.dumps(matching[0]), encoding="utf-8")
    return record


def recall(file_doi: str) -> Record | None:
    """The record that `look_up` last found, if any. It needs no network."""
    try:
        return _record(json.loads(_note(file_doi).read_text(encoding="utf-8")))
    except (OSError, *_MALFORMED):
        return None


def _record(entry: dict[str, Any]) -> Record:
    """Read the JSON that describes a file. Older releases of Dataverse give only `md5`."""
    stated = entry.get("checksum") or {"type": "MD5", "value": entry["md5"]}
    checksum = Checksum(stated["type"], stated["value"].lower(), int(entry["filesize"]))
    if checksum.kind not in ALGORITHMS or not re.fullmatch("[0-9a-f]+", checksum.value):
        raise ValueError(f"{stated} is no checksum")
    return Record(int(entry["id"]), checksum)


def _note(file_doi: str) -> Path:
    return cache_folder("dataverse") / f"{file_doi.replace('/', '-')}.json"
