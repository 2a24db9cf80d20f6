"""Sentences for the report, on what another setting would gain from the same files."""

from collections.abc import Mapping

from bayestar_wf.config.reading import BandRequest


def on_unused_bands(counts: Mapping[str, int], unit: str, request: BandRequest, at_most: bool = False) -> list[str]:
    """On the unused bands. `counts` has the rows or stars, the `unit`, with each: exactly or `at_most`."""
    if not counts:
        return []
    bound = "up to " if at_most else ""
    having = ", ".join(f"{band} ({bound}{count:,} {unit})" for band, count in counts.items())
    cure = "`templates: mist`" if request.is_auto else "`bands: auto` with `templates: mist`"
    return [f"The input also has {having}, which the fit does not use; {cure} would take up every band."]


def on_base(unmatched: int) -> list[str]:
    """On the Gaia sources that Pan-STARRS 1, as the base survey, leaves out."""
    if not unmatched:
        return []
    return [f"{unmatched:,} Gaia sources have no Pan-STARRS 1 match; `base_survey: gaia` would list them too."]


def on_zero_point(parallaxes: int) -> list[str]:
    """On the parallaxes from which nothing was subtracted."""
    if not parallaxes:
        return []
    return [
        f"No zero point was subtracted from the {parallaxes:,} parallaxes, which puts far stars too far; "
        "`base_survey: gaia` would apply each star's own, and `parallax_zero_point` one for all."
    ]
