"""The columns of a table of distances and extinctions: a known catalogue's, or the user's own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bayestar_wf.catalogs.dialects import Source
from bayestar_wf.catalogs.recognition import named_column
from bayestar_wf.errors import InputError
from bayestar_wf.io import coordinates
from bayestar_wf.io.names import Likeness, abridged, first_of, letters

_GAIA_IDS = ("gaia_id", "source_id", "gdr3_source_id", "Source", "GaiaDR3")
_SHORT = 3
"""A name of no more letters than this is too plain to tell its catalogue, or to be sought with other punctuation."""
_SPREADS = {
    "_err": ("{}_err", "{}_error", "e_{}", "err_{}"),
    "_lower": ("{}_lower",),
    "_upper": ("{}_upper",),
}
"""The usual names for a column's error, and for its 16th and 84th percentiles."""


@dataclass(frozen=True)
class Catalogue:
    """A kind of table.

    Attributes:
        title: What messages call it.
        names: For `distance` and `e`, and for errors that have no usual name: the home archive's name, then VizieR's.
        units: The unit of `distance` and of `e`, or a blank if it is the user's to say.
        flags: The names of each of its quality flags.
    """

    title: str
    names: dict[str, tuple[str, ...]]
    units: dict[str, str]
    flags: dict[str, tuple[str, ...]] = field(default_factory=dict)


OWN = Catalogue("a table of estimates", {"distance": ("distance",), "e": ("e",)}, {"distance": "", "e": ""})
CATALOGUES = (
    OWN,
    Catalogue(
        "StarHorse",
        {
            "distance": ("dist50",),
            "distance_lower": ("dist16",),
            "distance_upper": ("dist84",),
            "e": ("av50",),
            "e_lower": ("av16",),
            "e_upper": ("av84",),
        },
        {"distance": "kpc", "e": "A_V"},
        {"sh_outflag": ("sh_outflag", "Flagout"), "fidelity": ("fidelity",)},
    ),
    Catalogue(
        "SHBoost",
        {
            "distance": ("dist",),
            "distance_lower": ("b_Dist",),
            "distance_upper": ("B_Dist",),
            "e": ("xgbdist_av_mean", "AVmean"),
            "e_err": ("xgbdist_av_std", "s_AVmean"),
        },
        {"distance": "kpc", "e": "A_V"},
        {"xgb_av_outputflag": ("xgb_av_outputflag", "f_AV")},
    ),
    Catalogue(
        "the XP catalogue of Zhang, Green & Rix",
        {"distance": ("mod_parallax", "Plx"), "e": ("ext",)},
        {"distance": "mas", "e": "ZGR"},
        {"quality_flags": ("quality_flags", "Quality")},
    ),
    Catalogue(
        "GSP-Phot",
        {
            "distance": ("distance_gspphot", "Dist"),
            "distance_lower": ("b_Dist",),
            "distance_upper": ("B_Dist",),
            "e": ("azero_gspphot", "A0"),
            "e_lower": ("b_A0",),
            "e_upper": ("B_A0",),
        },
        {"distance": "pc", "e": "A_547.7"},
    ),
)
"""In order of preference, for a file that joins several."""


def catalogue_of(found: Mapping[str, str]) -> Catalogue:
    """The catalogue whose extinction is the one `found`. A name as plain as `ext` counts only beside its distance."""
    for catalogue in CATALOGUES:
        if _is_listed(catalogue, "e", found) and (
            _is_listed(catalogue, "distance", found) or len(letters(found["e"])) > _SHORT
        ):
            return catalogue
    return OWN


def usual_unit(quantity: str, found: Mapping[str, str]) -> str:
    """The unit that the column `found` for `distance` or `e` has in its catalogue, or a blank."""
    catalogue = catalogue_of(found)
    if _is_listed(catalogue, quantity, found):
        return catalogue.units[quantity]
    # The distance may be another catalogue's. Only the names that are its alone tell.
    is_telling = quantity == "distance" and found[quantity].lower() not in ("dist", "plx")
    others = (other.units[quantity] for other in CATALOGUES if is_telling and _is_listed(other, quantity, found))
    return next(others, "")


def _is_listed(catalogue: Catalogue, quantity: str, found: Mapping[str, str]) -> bool:
    return letters(found.get(quantity, "")) in map(letters, catalogue.names[quantity])


def _first(aliases: Sequence[str], names: list[str], path: str) -> str | None:
    """The column with the first of these names that the file has."""
    for alias in aliases:
        loosest = Likeness.PUNCTUATION if len(letters(alias)) > _SHORT else Likeness.CASE
        if found := first_of([alias], names, path, loosest):
            return found
    return None


def recognise_estimates(
    kind: Source, names: list[str], given: Mapping[str, str], path: str, notes: list[str]
) -> dict[str, str]:
    """As `recognition.recognise`, for a table of estimates."""
    given = {quantity: named_column(kind, quantity, name, names, path) for quantity, name in given.items()}
    found = _values(names, given, path, notes)
    for quantity in ("distance", "e"):
        found |= _spread(quantity, found[quantity], names, given, path)
    for flag, aliases in catalogue_of(found).flags.items():
        if name := given.get(flag) or _first(aliases, names, path):
            found[flag] = name
    for quantity, aliases in (("id", ("id", *_GAIA_IDS[1:])), ("gaia_id", _GAIA_IDS)):
        if name := given.get(quantity) or _first(aliases, names, path):
            found[quantity] = name
    axes = coordinates.find_unless_given(names, given, path)
    if coordinates.has_position(axes):
        return found | axes
    if "gaia_id" not in found:
        raise InputError(
            f"{path} has no columns `l`, `b` (or `ra`, `dec`); add them, or name them under `columns.estimates`."
        )
    return found


def _values(names: list[str], given: Mapping[str, str], path: str, notes: list[str]) -> dict[str, str]:
    """The columns of `distance` and `e`. Unless the user names them, they are of one catalogue."""
    pairs = {}
    for catalogue in CATALOGUES:
        pair = {
            quantity: given.get(quantity) or _first(catalogue.names[quantity], names, path) or ""
            for quantity in ("distance", "e")
        }
        is_its_own = catalogue is OWN or "e" not in given or _is_listed(catalogue, "e", pair)
        if all(pair.values()) and is_its_own:
            pairs[catalogue.title] = pair
    if not pairs:
        raise InputError(
            f"{path} has no pair of columns `distance` and `e`, nor those of StarHorse, SHBoost, GSP-Phot or the XP "
            f"catalogue (its columns are {abridged(names)}); name them under `columns.estimates`, "
            "and give their `units`."
        )
    chosen = next((pair for title, pair in pairs.items() if title == catalogue_of(pair).title), None)
    chosen = chosen or next(iter(pairs.values()))
    for title, pair in pairs.items():
        if pair["e"] != chosen["e"]:
            notes.append(f"has `{pair['e']}` of {title} too, but `{chosen['e']}` was read as e")
    return chosen


def _spread(quantity: str, value: str, names: list[str], given: Mapping[str, str], path: str) -> dict[str, str]:
    """The columns of both percentiles of the column `value`, or else of its error."""
    owners = [catalogue for catalogue in CATALOGUES if _is_listed(catalogue, quantity, {quantity: value})]
    found = {}
    for end, forms in _SPREADS.items():
        listed = [alias for catalogue in owners for alias in catalogue.names.get(quantity + end, ())]
        aliases = [form.format(value) for form in forms] + listed
        if name := given.get(quantity + end) or _first(aliases, names, path):
            found[quantity + end] = name
    error, lower, upper = (quantity + end for end in _SPREADS)
    # VizieR's `b_X` and `B_X` differ only in case, so one of them alone would pass for both.
    has_bounds = lower in found and upper in found and found[lower] != found[upper]
    if has_bounds and error not in given:
        return {lower: found[lower], upper: found[upper]}
    if error in found:
        return {error: found[error]}
    raise InputError(
        f"{path} has neither an error nor both bounds for `{value}`; add them, or name them as "
        f"`columns.estimates.{error}`, or as `{lower}` and `{upper}`."
    )
