"""The files in which a HATS catalogue, or a collection of them, describes itself."""

import re
from pathlib import PurePosixPath

COLLECTION = "collection.properties"
"""A collection holds margins and indexes beside its main catalogue, which this file names."""

_PROPERTY = re.compile(r"^[ \t]*(\w+)[ \t]*[=:][ \t]*(.*?)[ \t\r]*$", re.MULTILINE)


def read_properties(content: bytes | None) -> dict[str, str]:
    """The keys and values of a Java properties file, in which a backslash escapes the next character."""
    text = (content or b"").decode("utf-8-sig", errors="replace")
    return {key: re.sub(r"\\(.)", r"\1", value) for key, value in _PROPERTY.findall(text)}


def main_catalogue(collection: bytes | None) -> str:
    """The path or address that the content of `COLLECTION` gives for the main catalogue, or an empty one."""
    return read_properties(collection).get("hats_primary_table_url", "")


def within_copy(named: str) -> PurePosixPath:
    """The folder that stands for that in a copy of the collection, where a path from its first home leads nowhere."""
    folder = PurePosixPath(named)
    if folder.is_absolute() or "://" in named or ".." in folder.parts:
        return PurePosixPath(folder.name.strip("."))
    return folder
