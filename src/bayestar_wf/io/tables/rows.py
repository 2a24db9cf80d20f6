"""The rows of a text table, told from its comments, its rules and the start of the next table."""

import logging
import re
from enum import Enum, auto
from pathlib import Path

from bayestar_wf.errors import InputError
from bayestar_wf.io.positions import is_place
from bayestar_wf.io.tables import cells, limits
from bayestar_wf.io.tables.base import warn_of_overflow
from bayestar_wf.io.tables.cells import LINE_ENDS
from bayestar_wf.io.tables.choosing import Request
from bayestar_wf.io.tables.header import Header
from bayestar_wf.io.tables.opening import Lines

logger = logging.getLogger(__name__)

NEW_TABLE = re.compile(r"#RESOURCE=|#Table\W\S+:\s*$|\ufeff?# %ECSV")
"""The comments with which VizieR and astropy start a table."""

_BEFORE_A_VALUE = ' "-+'
_OVERFLOW = re.compile(r"#.*(QUERY_STATUS\W+OVERFLOW|truncated result)")


class _Kind(Enum):
    ROW = auto()
    EMPTY_ROW = auto()
    NOTHING = auto()
    NEXT_TABLE = auto()


def notice_overflow(line: str, path: Path) -> None:
    """Warn if the line is an archive's note that it cut the table short."""
    if _OVERFLOW.match(line):
        warn_of_overflow(path)


class Rows:
    """The rows that follow a `header` in some `lines`.

    Attributes:
        ended: Whether the table's last row has been taken.
    """

    def __init__(self, lines: Lines, header: Header, request: Request) -> None:
        self.ended = False
        self._lines = lines
        self._header = header
        self._request = request
        self._after_gap = False
        self._empty: dict[int, str] = {}  # held back, as those below the last row are a spreadsheet's leavings
        self._marked = {_Kind.ROW: 0, _Kind.NOTHING: 0}  # the rows that start with #, by what became of them

    def take(self, size: int) -> dict[int, str]:
        """About `size` characters' worth of rows, by the numbers of the lines on which they start."""
        rows: dict[int, str] = {}
        repeats = self._header.repeats
        separator = self._header.separator
        number = self._lines.taken
        for line in self._lines:
            number += 1
            row = line.strip(LINE_ENDS)
            if self._after_gap or not row.lstrip(_BEFORE_A_VALUE)[:1].isalnum():
                kind = self._kind(row)
                self._after_gap = kind is not _Kind.ROW
                if kind is _Kind.NEXT_TABLE:
                    self._lines.put_back([line])
                    break
                if kind is _Kind.EMPTY_ROW:
                    self._empty[number] = row
                if kind is not _Kind.ROW:
                    continue
            start = number
            if '"' in row and cells.is_open(row, separator):
                row = self._whole(start, line)
                number = self._lines.taken
            if row in repeats:
                continue
            if self._empty:
                rows |= self._empty
                self._empty = {}
            rows[start] = row
            size -= len(row)
            if size <= 0:
                return rows
        self.ended = True
        return rows

    def warn_of_marks(self) -> None:
        """Say what became of the rows that start with #, which could as well be comments as data."""
        path = self._request.path
        if count := self._marked[_Kind.NOTHING]:
            logger.warning(
                "%s has %d rows that start with #, which were skipped as comments; to keep one, quote its first cell.",
                path,
                count,
            )
        if count := self._marked[_Kind.ROW]:
            logger.warning(
                "%s has %d rows that start with #, which were read as rows; to skip one, put a space after the #.",
                path,
                count,
            )

    def _kind(self, line: str) -> _Kind:
        if cells.is_comment(line):
            return self._kind_of_comment(line)
        if cells.is_blank(line):
            if not self._request.as_typed or "---" in line or "===" in line or not line.strip(" "):
                return _Kind.NOTHING
            is_row = len(cells.typed_cells(line, self._header.separator)) == len(self._header.headings)
            return _Kind.EMPTY_ROW if is_row else _Kind.NOTHING
        return _Kind.NEXT_TABLE if self._after_gap and self._header.gives_way_to(line) else _Kind.ROW

    def _kind_of_comment(self, line: str) -> _Kind:
        header = self._header
        if line in header.repeats:
            return _Kind.NOTHING
        if NEW_TABLE.match(line) or header.gives_way_to(line):
            return _Kind.NEXT_TABLE
        notice_overflow(line, self._request.path)
        entries = cells.split(line, header.separator)
        has_all_cells = len(entries) == len(header.headings)
        if has_all_cells and not entries[0]:  # the mark is in a later cell, after a tab
            return _Kind.ROW
        is_numbered = has_all_cells and re.fullmatch(r"#\d+", entries[0])
        if not (is_numbered or header.fits(line) or header.fits(line.lstrip("# "))):
            return _Kind.NOTHING
        # A name may be #1 or #b. A space or a measurement after the mark, or text for a place, shows a comment.
        is_name = has_all_cells and not re.match(r"\s*#([ #]|[-+]?\d*\.\d)", line)
        places = (entry for entry, heading in zip(entries, header.headings, strict=False) if is_place(heading.name))
        is_row = self._request.as_typed and is_name and not any(map(cells.is_word, places))
        kind = _Kind.ROW if is_row else _Kind.NOTHING
        self._marked[kind] += 1
        return kind

    def _whole(self, number: int, first: str) -> str:
        """The row that starts on line `number`, whose `first` line ends inside a quoted cell."""
        header = self._header
        lines, is_closed = cells.whole_row(first, self._lines, header.separator)
        # A cell may span lines, but one that runs from one whole row to another has stray quotes round it.
        ends = [line.replace('"', "x") for line in (lines[0], lines[-1])]
        if is_closed and not all(map(header.fits, ends)):
            return "".join(lines).strip(LINE_ENDS)
        if header.separator == cells.SPACES and '"' in first.split() and header.fits(ends[0]):  # a ditto mark
            self._lines.put_back(lines[1:])
            return first.strip(LINE_ENDS)
        raise InputError(
            f"In {self._request.path}, line {number} opens a quote that it does not close, or not within the limit "
            f"of {limits.LINE:,} characters; close it or, if the file is cut off, download it again."
        )
