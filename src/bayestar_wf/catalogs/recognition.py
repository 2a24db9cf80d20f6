"""Work out which of a file's columns holds each quantity, or say why that cannot be done."""

from collections.abc import Mapping
from pathlib import Path

from bayestar_wf.catalogs.columns import Names, Reader, Reading
from bayestar_wf.catalogs.dialects import Dialect, Source, source
from bayestar_wf.catalogs.joined import read_joined, settle_by_order
from bayestar_wf.errors import InputError
from bayestar_wf.io import coordinates
from bayestar_wf.io.names import Likeness, abridged, listed, nearest, unnumbered

_POSITIONS = (coordinates.GALACTIC, coordinates.EQUATORIAL)
_FEWEST_BANDS = {"catalog": 2, "ps1": 2, "tmass": 1, "gaia": 0, "wise": 1}
_ESTIMATED = ("e_err", "av50", "xgbdist_av_mean", "err_ext")
"""Columns that only a table of estimates has."""
_DISPENSABLE = ("id", "epoch", "designation")
"""A survey's stars are cut and measured the same without these, so rivals for them do not stop a run."""


def recognise(
    kind: Source, names: list[str], given: Mapping[str, str], path: str, notes: list[str] | None = None
) -> dict[str, str]:
    """Read a file's column names in the first dialect that supplies all that the input needs.

    Args:
        kind: What the file is said to be.
        names: Its columns.
        given: The user's own column for some quantities, which overrides every dialect.
        path: The file, for messages.
        notes: Gets the choices that deserve a warning, each as the rest of a sentence about the file.

    Returns:
        The column for each quantity that the file has.
    """
    given = {quantity: named_column(kind, quantity, name, names, path) for quantity, name in given.items()}
    if "gaia_g" in kind.measured and kind.name == "gaia" and "phot_g_mean_mag" in given:
        given.setdefault("gaia_g", given["phot_g_mean_mag"])
    found = _recognise(kind, names, given, path, notes)
    if kind.name == "gaia" and "gaia_g" in found:
        found["phot_g_mean_mag"] = found["gaia_g"]
    for survey in kind.joined:
        found |= _joined(kind, survey, names, given, path, [] if notes is None else notes)
    return found


def _joined(
    kind: Source, survey: Source, names: list[str], given: Mapping[str, str], path: str, notes: list[str]
) -> dict[str, str]:
    """The columns of another survey in a Gaia file. Its stars can do without them, so most doubts only warn."""
    reading = read_joined(survey, names, given)
    if reading.rivals:
        raise _question(kind, reading, path)
    if not survey.bands_in(reading.found):
        return {}
    is_named = any(band in given for band in survey.bands)
    is_vizier = any("mag" in reading.found.get(band, "").lower() for band in survey.bands)
    if is_vizier and not is_named and (sign := _foreign(survey, reading, names)):
        notes.append(f"has a column `{sign}`, so its infrared magnitudes were not taken for those of {survey.title}")
        return {}
    for band, problem in reading.without_error.items():
        notes.append(f"{problem}, so {band} was left out")
        del reading.found[band]
    notes += reading.notes
    return reading.found


def _recognise(
    kind: Source, names: list[str], given: Mapping[str, str], path: str, notes: list[str] | None
) -> dict[str, str]:
    """The columns of the input's own survey."""
    theirs = [quantity for survey in kind.joined for quantity in survey.quantities]
    given = {quantity: name for quantity, name in given.items() if quantity not in theirs}
    readings = _readings(kind, names, given, path)
    whole = [pair for pair in zip(kind.dialects, readings, strict=True) if not _lacks(kind, pair[1].found)]
    if not whole:
        raise _complaint(kind, readings, names, path)
    if given:  # the user's columns alone may satisfy a dialect that is not the file's
        whole.sort(key=lambda pair: -len(kind.bands_in(pair[1].found)))
    signs = [
        "" if given or dialect is not kind.shared else _foreign(kind, reading, names) for dialect, reading in whole
    ]
    dialect, reading = whole[signs.index("") if "" in signs else 0]
    if reading.rivals:
        raise _question(kind, reading, path)
    if all(signs):
        raise InputError(
            f"{path} has a column `{signs[0]}`, so its magnitudes are not those of {kind.title}; "
            f"if they are, name one under `columns.{kind.name}` in the config."
        )
    if notes is not None:
        notes += reading.notes
        if dialect is kind.shared or kind.name == "gaia":
            notes += _passed_over(kind, reading, readings)
    return reading.found


def named_column(kind: Source, quantity: str, name: str, names: list[str], path: str) -> str:
    """The column that the config names, as the file spells it."""
    found = nearest(name, names)
    if name in source("ps1").namesakes + kind.namesakes:
        found = [column for column in found if unnumbered(column) in (name, name.lower(), name.upper())]
    if not found:
        raise InputError(f"{path} has no column `{name}`; correct `columns.{kind.name}.{quantity}` in the config.")
    if len(found) > 1:
        raise InputError(f"{path} has more than one column named `{name}`; remove or rename all but one.")
    return found[0]


def _readings(kind: Source, names: list[str], given: Mapping[str, str], path: str) -> list[Reading]:
    """What each of the input's dialects makes of the file."""
    if kind.name == "catalog":
        return [_merged_reading(kind, names, given, path)]
    index = Names(names, kind.labels)
    readings = [Reading() for _ in kind.dialects]
    for dialect, reading in zip(kind.dialects, readings, strict=True):
        own: Dialect = {quantity: [] for quantity in given} | dialect
        Reader(index, own, given, kind.namesakes, dialect is kind.shared, reading, kind.exact).read(list(own))
        if kind.name == "gaia" and kind.bands:
            settle_by_order(reading, "parallax", names)
            for band in kind.bands:  # their errors may come from their fluxes
                reading.without_error.pop(band, None)
        for quantity in _DISPENSABLE:
            if rivals := reading.rivals.pop(quantity, None):
                del reading.found[quantity]
                reading.notes.append(f"has the rival columns {listed(rivals)}, so none was read as {quantity}")
    return readings


def _merged_reading(kind: Source, names: list[str], given: Mapping[str, str], path: str) -> Reading:
    """A merged table draws on several surveys, so each one's columns are read by themselves."""
    (dialect,) = kind.dialects
    reading = Reading()
    reader = Reader(Names(names, []), dialect, given, [], False, reading)
    measured = ["parallax", *kind.bands]
    for survey in dict.fromkeys(name.partition("_")[0] for name in measured):
        reader.read([name + end for name in measured if name.partition("_")[0] == survey for end in ("", "_err")])
    # Tagged identifiers are those of the tables that were joined, which need not tell the merged stars apart.
    for quantity in ("id", "gaia_id"):
        if quantity in given or nearest(quantity, names):
            reading.found[quantity] = named_column(kind, quantity, given.get(quantity, quantity), names, path)
    reading.found |= coordinates.find_unless_given(names, given, path)
    if not coordinates.has_position(reading.found):
        reader.read(coordinates.EQUATORIAL)
    return reading


def _foreign(kind: Source, reading: Reading, names: list[str]) -> str:
    """A column which shows that the magnitudes are another survey's, or a blank."""
    if reading.is_labelled or any(nearest(name, names) for name in kind.native):
        return ""
    # A sign that is one of our own names in another case counts only as it is spelled.
    is_ours = Names(source("ps1").namesakes, []).alike
    signs = [nearest(name, names, Likeness.SAME if is_ours(name) else Likeness.CASE) for name in kind.foreign]
    signs += [[name] for name in kind.foreign_if_respelled if reading.is_respelled and name in names]
    return next((found[0] for found in signs if found), "")


def _passed_over(kind: Source, chosen: Reading, readings: list[Reading]) -> list[str]:
    """A note if another dialect has other columns for the measurements."""
    for reading in readings:
        for name in kind.measured:
            if name in chosen.found and reading.found.get(name, chosen.found[name]) != chosen.found[name]:
                return [f"has `{reading.found[name]}` too, but `{chosen.found[name]}` was read as {name}"]
    return []


def _question(kind: Source, reading: Reading, path: str) -> InputError:
    """Ask about the first quantity that has rivals, as the answer may settle the others."""
    quantity, rivals = next(iter(reading.rivals.items()))
    if len({unnumbered(name) for name in rivals}) == 1:
        return InputError(f"{path} has more than one column named `{rivals[0]}`; remove or rename all but one.")
    return InputError(
        f"{path} has the rival columns {listed(rivals)}, which may come from different surveys; "
        f"name the right one as `columns.{kind.name}.{quantity}` in the config."
    )


def _complaint(kind: Source, readings: list[Reading], names: list[str], path: str) -> InputError:
    """Why no dialect fits: the file is of another survey, or lacks what the nearest dialect needs."""
    if (
        kind.name == "catalog"
        and any(nearest(name, names, Likeness.CASE) for name in _ESTIMATED)
        and not kind.bands_in(readings[0].found)
    ):
        return InputError(f"{path} has stars' extinctions, not the bands of {kind.title}; give it as `estimates`.")
    ours = max(sum(band in reading.found for band in kind.measured) for reading in readings)
    for other in (source(name) for name in ("ps1", "gaia", "tmass", "wise", "catalog") if name != kind.name):
        if ours < 2 and any(not _lacks(other, reading.found) for reading in _readings(other, names, {}, path)):
            setting = "catalog" if other.name == "catalog" else f"surveys.{other.name}"
            example = f" (`surveys: {{{other.name}: {Path(path).name}}}`)" if "." in setting else ""
            return InputError(
                f"{path} has the columns of {other.title}, not of {kind.title}; give it as `{setting}`{example}, "
                f"or name its columns under `columns.{kind.name}` in the config."
            )
    dialect, best = max(zip(kind.dialects, readings, strict=True), key=lambda pair: len(pair[1].found))
    if coordinates.has_position(best.found):
        if best.rivals:
            return _question(kind, best, path)
        if best.without_error:
            quantity, problem = next(iter(best.without_error.items()))
            return InputError(
                f"{path} {problem}; add it, or name it as `columns.{kind.name}.{quantity}_err` in the config."
            )
    missing = ", ".join(f"`{dialect.get(quantity, [quantity])[0]}`" for quantity in _lacks(kind, best.found))
    if not any(set(pair) & set(best.found) for pair in _POSITIONS) and kind.name == "catalog":
        missing += " (or `ra`, `dec`)"
    return InputError(
        f"{path} has no column {missing}, which {kind.title} needs (its columns are {abridged(names)}); "
        f"add what is missing, or name it under `columns.{kind.name}` in the config."
    )


def _lacks(kind: Source, found: Mapping[str, str]) -> list[str]:
    """The quantities without which the file cannot be used."""
    pairs = [pair for pair in _POSITIONS if pair[0] in kind.quantities]
    absent_axes = [[axis for axis in pair if axis not in found] for pair in pairs]
    if position := min(absent_axes, key=len):
        return position
    paired = ["parallax"] if kind.name == "gaia" else [*kind.bands, "parallax"]
    measured = [name for name in paired if name in found]
    if errors := [f"{name}_err" for name in measured if f"{name}_err" not in found]:
        return errors
    if values := [name for name in paired if f"{name}_err" in found and name not in found]:
        return values
    if len(kind.bands_in(found)) < _FEWEST_BANDS[kind.name]:
        return [band for band in kind.bands if band not in found]
    return ["parallax"] if kind.name == "gaia" and "parallax" not in found else []
