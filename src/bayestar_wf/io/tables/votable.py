"""The tables of a VOTable, whose chosen columns are read whole."""

import re
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
from astropy.io import votable
from astropy.io.votable.exceptions import VOWarning
from astropy.io.votable.tree import TableElement

from bayestar_wf.errors import InputError
from bayestar_wf.io.tables.base import from_numpy, warn_of_overflow
from bayestar_wf.io.tables.choosing import Offer, Request
from bayestar_wf.io.tables.headings import distinct_names
from bayestar_wf.io.tables.opening import check_size, open_text, uncompressed
from bayestar_wf.io.tables.outline import Outline, Table

_BLOCK = 2**18  # characters
_SINGLE_PRECISION = re.compile(rb"""datatype=(["'])float\1""")


def read(request: Request) -> Iterator[pa.Table]:
    """The chosen columns of the one table that has them."""
    path = request.path
    check_size(path, "VOTable")
    with uncompressed(path) as plain:
        tables = _outline(plain, path, with_cells=request.as_typed)
        offers = [Offer(table.title, [field.heading for field in table.fields], table.has_rows) for table in tables]
        index, selection = request.pick(offers)
        table = tables[index]
        if not table.has_rows or (request.as_typed and table.storage == "TABLEDATA"):
            columns = [_as_typed(table, place) for place in selection.places]
        else:
            try:
                columns = _parsed(plain, tables, index, selection.places)
            except (ValueError, LookupError, TypeError, ArithmeticError, VOWarning) as error:
                _outline(plain, path, with_cells=True)  # which may find a plainer cause
                raise ValueError(error) from None
    yield selection.table(columns)


def _blocks(plain: Path) -> Iterator[bytes]:
    """The document as UTF-8, without the declaration that may say otherwise. A block ends with a tag, if it can."""
    with open_text(plain) as file:
        text = re.sub(r"\A\s*<\?xml[^>]*>", "", file.read(_BLOCK))
        while text:
            end = text.rfind(">") + 1 or len(text)
            yield text[:end].encode()
            text = text[end:] + file.read(_BLOCK)


def _outline(plain: Path, path: Path, with_cells: bool) -> list[Table]:
    """The tables in the `plain` copy of the file at `path`, once it is known to be a whole answer."""
    outline = Outline(path, with_cells)
    for block in _blocks(plain):
        outline.feed(block)
    try:
        outline.feed(b"")
    except ValueError:
        raise InputError(f"{path} is cut off before the end of its table; download or save it again.") from None
    if "ERROR" in outline.statuses:
        cause = " ".join(outline.statuses["ERROR"].split())[:120] or "no reason given"
        raise InputError(f"{path} holds an archive's error message ({cause}); download the table again.")
    if "OVERFLOW" in outline.statuses:
        warn_of_overflow(path)
    if not outline.tables:
        raise InputError(f"{path} holds no table; download it again.")
    if any(table.storage in ("FITS", "PARQUET") for table in outline.tables):
        raise InputError(f"{path} wraps a table in another format; save that as a file of its own.")
    return outline.tables


def _as_typed(table: Table, place: int) -> pa.Array:
    field = table.fields[place]
    cells = table.cells[place :: len(table.fields)]
    trimmed = cells if field.is_text else map(str.strip, cells)
    return pa.array([None if cell == field.null else cell for cell in trimmed], pa.string())


def _parsed(plain: Path, tables: list[Table], index: int, places: list[int]) -> list[pa.Array]:
    """The columns at `places` of the table at `index`, as astropy reads them."""
    storages = [table.storage for table in tables if table.storage]
    wanted = places if len(storages) == 1 else None  # astropy would ask every table for them
    with tempfile.NamedTemporaryFile() as copy, warnings.catch_warnings(action="ignore"):
        for block in _blocks(plain):
            # IRSA declares positions as single precision, though it writes more digits than that holds.
            copy.write(_SINGLE_PRECISION.sub(b'datatype="double"', block) if set(storages) == {"TABLEDATA"} else block)
        copy.flush()
        document = votable.parse(copy.name, columns=wanted, table_number=index, verify="ignore", filename="the XML")
    array = next((table.array for table in document.iter_tables() if not table.is_empty()), None)
    if array is None:
        raise ValueError("its table is not where one belongs")
    keys = array.dtype.names if wanted else [array.dtype.names[place] for place in places]
    return [from_numpy(array[key]) for key in keys]


def to_arrow(table: TableElement) -> pa.Table:
    """A parsed table, with its columns under their names rather than their XML identifiers, and with their units."""
    names = distinct_names(field.name for field in table.fields)
    arrays = [from_numpy(table.array[key]) for key in table.array.dtype.names]
    units = [{"unit": str(field.unit)} if str(field.unit or "") else {} for field in table.fields]
    fields = [pa.field(name, array.type, metadata=unit) for name, array, unit in zip(names, arrays, units, strict=True)]
    return pa.table(arrays, schema=pa.schema(fields))
