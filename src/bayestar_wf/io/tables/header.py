"""Find a text table's separator, column names and units in its first lines."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from bayestar_wf.io.positions import is_place
from bayestar_wf.io.tables import cells, limits
from bayestar_wf.io.tables.cells import LINE_ENDS, SPACES, count_values, is_blank, is_comment, is_value, is_word, split
from bayestar_wf.io.tables.descriptions import describes, read_descriptions
from bayestar_wf.io.tables.headings import Heading, is_unit, name_and_unit

_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_MOST_ROWS = 100  # that are weighed
_FEWEST_COLUMNS = 3  # of a further table in the same file; fewer words in a row are more likely a note

TMASS_BULK = (  # noqa: SIM905
    "ra decl err_maj err_min err_ang designation j_m j_cmsig j_msigcom j_snr h_m h_cmsig h_msigcom h_snr "
    "k_m k_cmsig k_msigcom k_snr ph_qual rd_flg bl_flg cc_flg ndet prox pxpa pxcntr gal_contam mp_flg pts_key hemis "
    "date scan glon glat x_scan jdate j_psfchi h_psfchi k_psfchi j_m_stdap j_msig_stdap h_m_stdap h_msig_stdap "
    "k_m_stdap k_msig_stdap dist_edge_ns dist_edge_ew dist_edge_flg dup_src use_src a dist_opt phi_opt b_m_opt "
    "vr_m_opt nopt_mchs ext_key scan_key coadd_key coadd"
).split()
"""The columns of 2MASS's bulk files, which have no header."""


@dataclass(frozen=True)
class Header:
    """How a text table is laid out.

    Attributes:
        separator: What stands between its cells.
        headings: Its columns.
        start: The index of the line of names.
        end: The index of the first line after the names, and their units and types.
        repeats: The rows between those two, which recur where files were joined end to end.
        padded: Whether spaces round its cells are only layout.
    """

    separator: str
    headings: list[Heading]
    start: int = 0
    end: int = 0
    repeats: set[str] = field(default_factory=set)
    padded: bool = False

    def fits(self, line: str) -> bool:
        """Whether a line could be a row of data."""
        entries = split(line, self.separator)
        return len(entries) == len(self.headings) and count_values(entries) > 1

    def gives_way_to(self, line: str) -> bool:
        """Whether a line that follows a gap names the columns of another table, and cannot be a row of this one."""
        if cells.is_open(line, self.separator):
            return False
        entries = split(line.lstrip("#"), self.separator)
        if len(set(entries)) < max(len(entries), _FEWEST_COLUMNS) or not all(map(is_word, entries)):
            return False
        ours = {heading.name for heading in self.headings}
        theirs = {name_and_unit(entry)[0] for entry in entries}
        if line in self.repeats or is_comment(line):
            return theirs == ours and entries != [heading.typed.strip() for heading in self.headings]
        return len(entries) != len(self.headings) or len(theirs & ours) > 1


class _Fit(NamedTuple):
    """How well a separator explains a table, with the weightiest sign first."""

    is_even: bool  # there are values, and each row has a cell for each name
    places: int  # columns that are named as a position's or a distance's
    is_final: bool  # spaces would only split text, such as `M 42`
    values: int
    order: int


class _Merit(NamedTuple):
    """How well a line would serve as the row of names. Titles and groups come before the names, so the last wins."""

    covers: bool  # it has a word over most columns of numbers
    is_no_description: bool
    named: int  # distinct words over columns of numbers
    words: int
    line: int


def find_header(lines: list[str], path: Path) -> Header | None:
    """The layout that best explains the first `lines` of a table in the file at `path`."""
    found: dict[_Fit, Header] = {}
    too_wide = False
    for separator in _SEPARATORS:
        texts = _rows(lines, separator)
        rows = {n: split(text, separator) for n, text in texts.items()}
        too_wide |= any(len(entries) > limits.COLUMNS for entries in rows.values())
        if header := _first_header(lines, texts, rows, separator):
            found[_fit(header, [entries for n, entries in rows.items() if n >= header.end], -len(found))] = header
    if too_wide and not any(fit.values for fit in found):
        raise limits.too_wide(path)
    return found[max(found)] if found else None


def _fit(header: Header, rows: list[list[str]], order: int) -> _Fit:
    fitting = [entries for entries in rows if len(entries) == len(header.headings)]
    values = sum(map(count_values, fitting))
    if not values or len(fitting) < len(rows):
        return _Fit(False, 0, False, values, order)
    spaced = (entry.split() for entry in fitting[0] if not is_value(entry))
    is_final = header.separator != SPACES and not any(len(parts) == count_values(parts) > 1 for parts in spaced)
    return _Fit(True, sum(map(is_place, {heading.name for heading in header.headings})), is_final, values, order)


def _rows(lines: list[str], separator: str) -> dict[int, str]:
    """The first rows, by the indexes of the lines on which they start. Only if all start with # do those count."""
    rows: dict[int, str] = {}
    end = 0
    for n, line in enumerate(lines):
        if n < end or is_comment(line) or is_blank(line):
            continue
        spanned = [line]
        if cells.is_open(line, separator):
            taken, is_closed = cells.whole_row(line, islice(lines, n + 1, None), separator)
            spanned = taken if is_closed else spanned
        rows[n] = "".join(spanned).strip(LINE_ENDS)
        end = n + len(spanned)
        if len(rows) == _MOST_ROWS:
            break
    if rows:
        return rows
    marked = ((n, line.strip(LINE_ENDS)) for n, line in enumerate(lines) if re.match(r"#\S", line))
    return {n: line for n, line in islice(marked, _MOST_ROWS) if count_values(split(line, separator)) > 1}


def _first_header(lines: list[str], texts: dict[int, str], rows: dict[int, list[str]], separator: str) -> Header | None:
    """The header of the table that has most of the `rows`, or that of a whole table above it."""
    header = _header(lines, texts, rows, separator)
    if header is None or header.start not in texts:
        return header
    above = {n: entries for n, entries in rows.items() if n < header.start}
    gap = lines[header.start - 1]
    if above and (is_blank(gap) or is_comment(gap)):
        earlier = _first_header(lines[: header.start], texts, above, separator)
        below = [texts[n] for n in above if earlier and n >= earlier.end]
        if earlier and below and all(map(earlier.fits, below)) and earlier.gives_way_to(texts[header.start]):
            return earlier
    return header


def _header(lines: list[str], texts: dict[int, str], rows: dict[int, list[str]], separator: str) -> Header | None:
    widths = Counter(len(entries) for entries in reversed(rows.values()) if 1 < len(entries) <= limits.COLUMNS)
    if not widths:
        return None
    width = max(widths, key=lambda width: widths[width] * width)
    rows = {n: entries for n, entries in rows.items() if len(entries) == width}
    numeric = [place for place, column in enumerate(zip(*rows.values(), strict=True)) if any(map(is_value, column))]
    best = _among_rows(lines, rows, numeric)
    plain = best.is_no_description and 10 * count_values(rows[best.line]) <= width
    comments = {} if plain else _comments(lines[: min(rows)], separator, width)
    best = max([best, *(_merit(n, split(text, separator), numeric) for n, text in comments.items())])
    if not best.covers and _is_tmass_bulk(rows[min(rows)], separator):
        return Header(separator, list(map(Heading, TMASS_BULK)))
    if not best.covers and best.named < 2:
        return None
    start = best.line
    text = comments.get(start) or texts[start]
    below = read_descriptions(lines, start + len(re.findall(r"\r\n?|\n", text)) + 1, rows, separator)
    padded = below.ruled or cells.is_padded(text, separator)
    typed = cells.typed_cells(text, separator, padded)
    headings = [Heading(name, unit) for name, unit in zip(typed, below.units, strict=True)]
    # In `#id,l,b` the mark may be part of the name. In `# id,l,b`, `#id l b` and `#l,b` it is not.
    marked = start in comments and re.match(r"#(?![ #\"])", lines[start]) and lines[start][1:].startswith(text)
    if marked and separator != SPACES and not is_place(headings[0].name):
        headings[0] = Heading(typed[0], below.units[0], "#")
    repeats = {text if start in texts else lines[start].strip(LINE_ENDS), *below.lines}
    return Header(separator, headings, start, below.end, repeats, padded)


def _merit(index: int, entries: list[str], numeric: list[int]) -> _Merit:
    words = [entry for entry in entries if is_word(entry)]
    over_numbers = [entries[place] for place in numeric if is_word(entries[place])]
    covers = 2 * len(over_numbers) > len(numeric) if numeric else 2 * len(words) > len(entries)
    return _Merit(covers, covers and not describes(entries), len(set(over_numbers)), len(set(words)), index)


def _among_rows(lines: list[str], rows: dict[int, list[str]], numeric: list[int]) -> _Merit:
    """The best row of names, at or above the first row of data. `numeric` are the columns that hold any value.

    Names stand over the numbers, where a row of data has numbers or nothing, however much text it has besides.
    """
    merits: dict[int, _Merit] = {}
    for n, entries in rows.items():
        merit = _merit(n, entries, numeric)
        if not numeric and merit.covers:
            return merit
        ruled = re.match(r'"?-[-\s|;,"]*$', "".join(lines[n + 1 : n + 2]))
        below_names = n - 1 in merits and merits[n - 1].named >= merit.named
        is_units = below_names and (ruled or sum(map(is_unit, entries)) > 1)  # VizieR has names, units, then a rule
        if not is_units and all(rows[earlier] != entries for earlier in merits):
            merits[n] = merit
        values = count_values(entries)
        if values and max(merits.values()).covers:
            break
        if 2 * values > len(numeric) and 2 * sum(map(bool, entries)) > len(entries):
            break
    return max(merits.values())


def _comments(lines: list[str], separator: str, width: int) -> dict[int, str]:
    """The comments that have `width` entries, by their indexes: without their mark or, if none has, with it."""
    marked = {n: line.strip(LINE_ENDS).strip(" ") for n, line in enumerate(lines) if is_comment(line)}
    for pattern in (r"#* *", r"#*\s*", ""):
        texts = {n: re.sub(f"^{pattern}", "", line) for n, line in marked.items()}
        if fitting := {n: text for n, text in texts.items() if len(cells.typed_cells(text, separator)) == width}:
            return fitting
    return {}


def _is_tmass_bulk(entries: list[str], separator: str) -> bool:
    if separator != "|" or len(entries) != len(TMASS_BULK):
        return False
    return re.match(r"\d{8}[-+]\d{7}", entries[TMASS_BULK.index("designation")]) is not None
