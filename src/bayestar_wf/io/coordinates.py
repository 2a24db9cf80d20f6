"""Choose the two columns that hold a user's positions.

The two are chosen as a pair. `L` and `B` may as well be a luminosity and a magnitude, so they must agree with any
other position that the table has.
"""

import logging
import re
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayestar_wf.errors import InputError
from bayestar_wf.io import positions
from bayestar_wf.io.epochs import check_frame
from bayestar_wf.io.names import Likeness, letters, listed, nearest
from bayestar_wf.io.values import Column, without_placeholders
from bayestar_wf.sky import sphere

logger = logging.getLogger(__name__)

GALACTIC = ("l", "b")
EQUATORIAL = ("ra", "dec")

Pair = tuple[Column, Column]

_PARTNERS = {
    GALACTIC: [("l", "b"), ("glon", "glat")],
    EQUATORIAL: [
        ("ra", "dec"),
        ("RAJ2000", "DEJ2000"),
        ("RAJ2000", "DECJ2000"),
        ("RA_ICRS", "DE_ICRS"),
        ("raMean", "decMean"),
    ],
}
_NO_POSITION = re.compile("err|sig|cor|off|1950")
"""Follows `ra` and `dec` in the names of columns that hold no ICRS position."""
_COMPARED_ROWS = 200
_DISAGREEMENT = 0.1  # degrees
_IN_THE_FILE = "correct the unit that the file states"


def find(names: Sequence[str], path: str, loosest: Likeness = Likeness.PUNCTUATION) -> dict[str, str]:
    """The column for each of `l`, `b`, `ra` and `dec` that a table has. `choose` decides between two whole pairs."""
    frames = [_pair(axes, names, loosest) for axes in _PARTNERS]
    clear = [frame for frame in frames if all(len(columns) == 1 for columns in frame.values())]
    if not any(len(frame) == 2 and not _has_doubt(frame) for frame in clear):
        repeated = [columns[0] for frame in frames for columns in frame.values() if len(columns) > 1]
        if repeated:
            raise InputError(f"{path} has several columns called `{repeated[0]}`; rename all but one.")
    found = {axis: columns[0] for frame in clear for axis, columns in frame.items()}
    if len(frames[0]) == 2 and _has_doubt(frames[0]) and len(frames[1]) < 2:
        found |= _unlisted_equatorial(names)
    return found


def find_unless_given(names: Sequence[str], given: Mapping[str, str], path: str) -> dict[str, str]:
    """As `find`, where the user has `given` some quantities' columns. Naming `ra` and `dec` rules out the rest."""
    named = {axis: name for axis, name in given.items() if axis in positions.NAMES}
    return named if set(EQUATORIAL) <= set(named) else find(names, path) | named


def has_position(found: Container[str]) -> bool:
    """Whether the quantities `found` include a whole pair of coordinates."""
    return any(lon in found and lat in found for lon, lat in (GALACTIC, EQUATORIAL))


def _pair(axes: tuple[str, str], names: Sequence[str], loosest: Likeness) -> dict[str, list[str]]:
    """The candidates for each axis: of two names that go together, or else of any two."""
    pairs = [
        {axis: nearest(name, names, loosest) for axis, name in zip(axes, partners, strict=True)}
        for partners in _PARTNERS[axes]
    ]
    if whole := [pair for pair in pairs if all(pair.values())]:
        return min(whole, key=_has_doubt)
    return {axis: pair[axis] for pair in reversed(pairs) for axis in axes if pair[axis]}


def _is_doubtful(name: str) -> bool:
    return letters(name) in GALACTIC and name not in GALACTIC


def _has_doubt(pair: dict[str, list[str]]) -> bool:
    return any(_is_doubtful(name) for columns in pair.values() for name in columns)


def _unlisted_equatorial(names: Sequence[str]) -> dict[str, str]:
    """Columns such as `ra_1` and `dec_1`, or `RAdeg` and `DEdeg`, which can bear `L` and `B` out."""
    by_letters = {letters(name): name for name in names}
    for spelled, name in by_letters.items():
        ending = spelled.removeprefix("ra")
        partner = by_letters.get(f"dec{ending}") or by_letters.get(f"de{ending}")
        if spelled.startswith("ra") and partner and not _NO_POSITION.search(ending):
            return {"ra": name, "dec": partner}
    return {}


def choose(galactic: Pair, equatorial: Pair, named: bool = False) -> tuple[str, str]:
    """Decide which of a table's two pairs of coordinates to use, and warn if they disagree.

    Args:
        galactic: The columns for l and b.
        equatorial: Those for RA and Dec.
        named: Whether the user has said that the first are l and b.

    Returns:
        `GALACTIC`, unless their names leave doubt and their values are not those of the other pair.
    """
    doubtful = not named and any(_is_doubtful(column.name) for column in galactic)
    l, b = _sample(galactic, is_ra=False)
    ra, dec = _sample(equatorial, is_ra=True, must_read=doubtful)
    both = np.isfinite(l + b + ra + dec)
    agreeing = _agree(l[both], b[both], ra[both], dec[both])
    if not len(l) or 2 * agreeing.sum() >= max(both.sum(), doubtful):
        return GALACTIC
    path = galactic[0].path
    ours, theirs = (listed(column.name for column in pair) for pair in (galactic, equatorial))
    if not doubtful:
        logger.warning(
            "%s has %s, which were used, but they disagree with its %s; remove the wrong pair.", path, ours, theirs
        )
        return GALACTIC
    is_listed = any(nearest(name, [equatorial[0].name]) for name in positions.NAMES["ra"])
    if not is_listed or not np.isfinite(ra + dec).any():
        raise InputError(
            f"In {path}, {ours} are not borne out by {theirs}, so they may be no position; "
            "rename the true pair `l` and `b`, or `ra` and `dec`."
        )
    logger.warning("In %s, %s were not taken for a position, as they disagree with %s.", path, ours, theirs)
    return EQUATORIAL


def _sample(pair: Pair, is_ra: bool, must_read: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Degrees in some evenly spaced rows; all NaN if the columns hold no angles, unless that is to be an error."""
    rows = len(pair[0].values)
    chosen = np.linspace(0, rows - 1, min(rows, _COMPARED_ROWS)).astype(int)
    first, second = (replace(column, values=column.values.take(chosen)) for column in pair)
    try:
        lon, _ = positions.degrees(first, is_ra)
        lat, _ = positions.degrees(second)
    except InputError:
        if must_read:  # the whole columns are read again, for the message to name the true row
            positions.degrees(pair[0], is_ra, _IN_THE_FILE)
            positions.degrees(pair[1], cure=_IN_THE_FILE)
        return np.full(len(chosen), np.nan), np.full(len(chosen), np.nan)
    return without_placeholders(lon), without_placeholders(lat)


def _agree(l: np.ndarray, b: np.ndarray, ra: np.ndarray, dec: np.ndarray) -> np.ndarray:
    """Which rows have one place in both frames. RA and Dec may be in hours or radians without saying so."""
    implied = sphere.vectors(*sphere.to_equatorial(l, b))
    misses = [sphere.separation(implied, sphere.vectors(*reading)) for reading in positions.readings(ra, dec)]
    return np.min(misses, axis=0) <= _DISAGREEMENT


def galactic(
    names: Sequence[str], column: Callable[[str], Column], path: str, is_file: bool = True
) -> tuple[np.ndarray, np.ndarray] | None:
    """Read the positions of a whole table of places, for which there is no config.

    Args:
        names: The table's columns.
        column: Gives the one of that name.
        path: The file, or what messages call a table in memory.
        is_file: Whether it is a file, whose metadata may state another frame.

    Returns:
        l and b in degrees, each (row,), with NaN where they are missing; or None if the table has no positions.
    """
    found = find(names, path, Likeness.CASE)
    pairs = {axes: (column(found[axes[0]]), column(found[axes[1]])) for axes in _PARTNERS if set(axes) <= set(found)}
    if not pairs:
        return None
    axes = choose(pairs[GALACTIC], pairs[EQUATORIAL]) if len(pairs) == 2 else next(iter(pairs))
    if axes == EQUATORIAL and is_file:
        check_frame(path, found["ra"])
    lon = _degrees(pairs[axes][0], 360, is_ra=axes == EQUATORIAL)
    lat = _degrees(pairs[axes][1], 90)
    return (sphere.wrap(lon), lat) if axes == GALACTIC else sphere.to_galactic(lon, lat)


def _degrees(column: Column, limit: float, is_ra: bool = False) -> np.ndarray:
    angles, _ = positions.degrees(column, is_ra, _IN_THE_FILE)
    angles = without_placeholders(angles)
    column.refuse(np.abs(angles) > limit, f"which is beyond ±{limit}°; correct it")
    return angles
