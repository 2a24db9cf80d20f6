"""The first table of a VOTable, which is read whole."""

import io
import logging
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
from astropy.io import votable
from astropy.io.votable.tree import TableElement

from bayestar_wf.catalogs.tables.base import Choose, distinct_names, from_numpy, with_units
from bayestar_wf.catalogs.tables.opening import open_text
from bayestar_wf.errors import InputError

logger = logging.getLogger(__name__)


def read(path: Path, choose: Choose) -> Iterator[pa.Table]:
    """The chosen columns."""
    with open_text(path) as file:
        text = re.sub(r"\A\s*<\?xml[^>]*>", "", file.read())
    if not re.search(r"</(\w+:)?VOTABLE\s*>", text[-4096:]):
        raise InputError(f"{path} is cut off before the end of its table; download or save it again.")
    if re.search(r"<(\w+:)?STREAM[^>]*\shref", text):
        raise InputError(f"{path} keeps its rows in another file; name that file instead.")
    if re.search(r"<(\w+:)?TABLEDATA", text):
        # IRSA declares positions as single precision, though it writes more digits than that holds.
        text = text.replace('datatype="float"', 'datatype="double"')
    with warnings.catch_warnings(action="ignore"):
        document = votable.parse(io.BytesIO(text.encode()), verify="ignore", filename=path.name)
    for info in document.iter_info():
        if info.name == "QUERY_STATUS" and info.value == "ERROR":
            cause = " ".join((info.content or "no reason given").split())[:120]
            raise InputError(f"{path} holds an archive's error message ({cause}); download the table again.")
        if info.name == "QUERY_STATUS" and info.value == "OVERFLOW":
            logger.warning("%s stops at the archive's row limit, so stars are missing; download it in pieces.", path)
    tables = list(document.iter_tables())
    tables = [table for table in tables if len(table.array)] or tables[:1]
    if len(tables) != 1:
        raise InputError(f"{path} holds {len(tables)} tables; save the one to read in a file of its own.")
    yield to_arrow(tables[0], choose)


def to_arrow(table: TableElement, choose: Choose = list) -> pa.Table:
    """The chosen columns of a parsed table, under their names rather than their XML identifiers."""
    names = distinct_names([field.name for field in table.fields])
    keys = dict(zip(names, table.array.dtype.names, strict=True))
    units = {name: str(field.unit or "") for name, field in zip(names, table.fields, strict=True)}
    return with_units({name: from_numpy(table.array[keys[name]]) for name in choose(names)}, units)
