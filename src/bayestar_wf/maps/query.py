"""Ask maps for the reddening out to some places."""

import importlib
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Column, Table

from bayestar_wf.errors import InputError
from bayestar_wf.maps.bins import modulus
from bayestar_wf.maps.clouds import find_clouds
from bayestar_wf.maps.combining import Answer, Question, first_reliable
from bayestar_wf.maps.mapfile import OUTSIDE, MapFile
from bayestar_wf.maps.percentiles import PERCENTS
from bayestar_wf.maps.starlight import Light, usable_colors
from bayestar_wf.maps.status import STATUS, status_codes
from bayestar_wf.maps.units import UnitLike

_MEDIAN = PERCENTS.index(50)


def query_table(maps: Sequence[MapFile], question: Question, unit: UnitLike) -> Table:
    """`DustMap.query`, for plain arrays."""
    question = with_usable_colors(maps, question, unit)
    answer = first_reliable(maps, question, partial(_percentiles, unit=unit))
    p16, p50, p84 = answer["levels"].T
    caveat = "" if any(dust.is_joint for dust in maps) else "; statistical only"
    columns = {
        "p16": (p16, u.mag, f"16th percentile of {unit}"),
        "p50": (p50, u.mag, f"median of {unit}"),
        "p84": (p84, u.mag, f"84th percentile of {unit}"),
        "error": ((p84 - p16) / 2, u.mag, f"half the width of the 68% interval{caveat}"),
        "density": (answer["density"], u.mag / u.kpc, f"growth of the median {unit} with distance"),
        "unit": (np.full(len(p50), str(unit)), None, "what the magnitudes measure"),
    }
    return as_table(maps, columns, answer, unit)


def with_usable_colors(maps: Sequence[MapFile], question: Question, unit: UnitLike) -> Question:
    """Check that every map has the `unit`; and, if it depends on the stars' colours, those too."""
    is_linear = [dust.unit(unit).is_linear for dust in maps]
    return question if all(is_linear) else question._replace(colors=usable_colors(question.colors))


def as_table(
    maps: Sequence[MapFile],
    columns: Mapping[str, tuple[np.ndarray, u.UnitBase | None, str]],
    answer: Answer,
    unit: UnitLike,
    statuses: Sequence[str] = STATUS,
) -> Table:
    """A table of `columns`, each with its unit and description, and of the `answer`'s status and map.

    Its `meta` has the `unit`, with its factor and source in the first map that answered.
    """
    first = 0
    rows = answer["row"]
    if "map" in answer:
        first = int(min(np.unique(answer["map"][answer["map"] >= 0]), default=0))
        rows = rows[answer["map"] == first]
    _, factor, source = maps[first].units.at_unit_e(unit, rows)
    own = [Column(values, name, unit=of, description=text, copy=False) for name, (values, of, text) in columns.items()]
    meta = {"unit": str(unit), "factor": factor, "source": source}
    return Table(own + status_columns(answer, statuses), meta=meta, copy=False)


def status_columns(answer: Answer, statuses: Sequence[str] = STATUS) -> list[Column]:
    """Each place's status in words and, of several maps, which one answered."""
    words = np.array(statuses).take(answer["status"])
    columns = [Column(words, "status", description=f"one of {', '.join(statuses)}", copy=False)]
    if "map" in answer:
        columns.append(Column(answer["map"], "map", description="the index of the map that answered, or -1"))
    return columns


def _percentiles(dust: MapFile, question: Question, unit: UnitLike) -> Answer:
    """One map's `levels`, (place, percent), and `density`."""
    s = question.s
    rows = dust.rows_at(question.l, question.b, s)
    d, weight = dust.bins.bin_at(s)

    # The density needs the bins on both sides of a place's shell. Bin d is one of them, so one read serves both.
    past_centre = s >= dust.bins.shells[1:].take(d)
    shell = d + past_centre  # as `Bins.shell_at`, without a second search
    bounding = dust.bins.bounding_bins(shell)
    front, behind = dust.percentiles_at(rows, bounding, PERCENTS).swapaxes(0, 1)  # each is (percent, place)
    if dust.bins.interpolated:
        reddening = dust.percentiles_to(rows, s, PERCENTS)
        weight[:] = 1  # as it has been applied
    else:
        reddening = np.asarray(np.where(d == bounding[0], front, behind))

    if np.any(question.s_error):
        from bayestar_wf.maps.distance_error import percentiles_about  # slow to import, as it has a kernel

        s_error = np.broadcast_to(question.s_error, s.shape)
        unsure = np.flatnonzero((s_error > 0) & np.isfinite(s))
        reddening[:, unsure] = percentiles_about(dust, rows[unsure], s[unsure], s_error[unsure])
        weight[unsure] = 1

    # Every unit rises with E, so its percentiles are those of E, converted.
    if dust.unit(unit).is_linear:
        factors = dust.units.factors(unit, rows)
        levels = reddening * (factors * weight).astype(np.float32)
        density = factors * dust.bins.density(shell, front[_MEDIAN], behind[_MEDIAN])
    else:
        light = Light(dust, unit, rows)
        levels = light.dimming(reddening * weight, question.colors)
        sides = light.dimming(np.array([front[_MEDIAN], behind[_MEDIAN]], float), question.colors)
        density = dust.bins.density(shell, *sides)
    return {
        "levels": levels.astype(np.float32, copy=False).T,
        "density": density.astype(np.float32),
        "status": status_codes(dust, rows, modulus(s)),
        "row": rows,
    }


def samples_of(maps: Sequence[MapFile], question: Question, unit: UnitLike, best_fit: bool = False) -> np.ndarray:
    """`DustMap.samples`, for plain arrays: in mag, (place, sample). The `best_fit` is one sample."""
    n_samples = 1 if best_fit else max(dust.n_samples for dust in maps)

    def ask(dust: MapFile, asked: Question) -> Answer:
        rows = dust.rows_at(asked.l, asked.b, asked.s)
        e = dust.best_fit_to(rows, asked.s) if best_fit else dust.samples_to(rows, asked.s)
        samples = Light(dust, unit, rows).dimming(e.T, asked.colors).T.astype(np.float32, copy=False)
        if samples.shape[1] < n_samples:
            samples = samples.take(np.arange(n_samples), axis=1, mode="wrap")
        return {"samples": samples, "status": status_codes(dust, rows, modulus(asked.s))}

    return first_reliable(maps, with_usable_colors(maps, question, unit), ask)["samples"]


def sightline_table(maps: Sequence[MapFile], l: np.ndarray, b: np.ndarray) -> Table:
    """`DustMap.sightlines`, for l and b in degrees, each (place,)."""
    names = ("nside", "healpix_index", "converged", "DM_reliable_min", "DM_reliable_max")
    columns = [np.full(len(l), nothing) for nothing in (0, -1, False, np.float32("nan"), np.float32("nan"))]
    for dust in reversed(maps):
        rows = dust.footprint.rows(l, b)
        inside = rows != OUTSIDE
        rows = rows[inside]
        found = (dust.footprint.nside[rows], dust.footprint.index[rows], *dust.reliability(rows))
        for column, values in zip(columns, found, strict=True):
            column[inside] = values
    return Table(columns, names=names, copy=False)


def aperture_clouds(maps: Sequence[MapFile], l: float, b: float, radius: float, unit: UnitLike) -> Table:
    """`DustMap.clouds`, with the aperture's centre and radius as plain numbers of degrees."""
    holding = [dust for dust in maps if dust.footprint.rows(np.array(l), np.array(b)) != OUTSIDE]
    for dust in holding or maps:
        if len(rows := dust.footprint.within(l, b, radius)):
            return find_clouds(dust, rows, unit)
    raise InputError(
        f"{named(maps)} has no sightline within {radius:g}° of (l, b) = ({l:g}°, {b:g}°); move or widen the patch."
    )


def named(maps: Sequence[MapFile]) -> str:
    """How messages name the maps."""
    return " + ".join(str(dust.path) for dust in maps)


def __getattr__(name: str) -> Any:
    """Programs written for release 0.1 may import `DustMap` from here."""
    if name == "DustMap":
        return importlib.import_module("bayestar_wf").DustMap
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
