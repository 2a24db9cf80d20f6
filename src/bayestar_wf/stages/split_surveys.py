"""Read each survey once, apply its cuts, and store it by position for `match_surveys`."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from bayestar_wf.catalogs import dialects
from bayestar_wf.catalogs.account import Account
from bayestar_wf.catalogs.inputs import Input
from bayestar_wf.catalogs.judging import Judge
from bayestar_wf.catalogs.recognition import recognise
from bayestar_wf.catalogs.sectors import SUMMARY
from bayestar_wf.catalogs.splitting import store_by_position
from bayestar_wf.catalogs.witnesses import WITNESSES
from bayestar_wf.config.catalog import Cuts
from bayestar_wf.config.reading import SurveyPlan
from bayestar_wf.errors import InputError
from bayestar_wf.io.files import PathLike, atomic, write_json
from bayestar_wf.io.listing import list_files
from bayestar_wf.stages.catalog_files import downloaded


def split_surveys(
    surveys: Mapping[str, Sequence[str]],
    output: PathLike,
    plan: Mapping[str, Any],
    columns: Mapping[str, Mapping[str, str]],
    units: Mapping[str, Mapping[str, str]],
    cuts: Mapping[str, Any],
    downloads: Mapping[str, Mapping[str, Any]] | None = None,
) -> None:
    """Write each survey's sources so that any sector of the sky can be read back by itself.

    Args:
        surveys: The files or folders of each survey: "ps1", "tmass", "gaia" or "wise".
        output: The folder to write: sorted runs for each survey, and a summary that starts the account.
        plan: The fields of a `SurveyPlan`.
        columns: The user's own names for quantities, by survey.
        units: The user's own units, likewise.
        cuts: The setting of that name.
        downloads: For some surveys, the `url`, `sha256` and `name` of a file to fetch.
    """
    judge = Judge(Cuts.model_validate(cuts), SurveyPlan.model_validate(plan))
    account = Account()
    summaries = {}
    with account.noting_warnings(), atomic(output) as folder:
        for survey in judge.plan.surveys:
            if downloads and survey in downloads:
                paths = downloaded(downloads[survey])
            else:
                paths = [path for name in surveys[survey] for path in list_files(name)]
            kind = kind_of_survey(survey, judge.plan)
            source = Input(kind, paths, columns[survey], units[survey], WITNESSES.get(survey))
            source.may_be_empty = survey != judge.plan.base
            summaries[survey] = store_by_position(source, judge, folder, account)
            if survey == "gaia" and not kind.bands:
                summaries[survey]["unread"] = _unread_bands(source, judge.plan)
        write_json(folder / SUMMARY, account.as_json() | {"surveys": summaries, "base": judge.plan.base})


def kind_of_survey(survey: str, plan: SurveyPlan) -> dialects.Source:
    """All that is read from a survey's files. Its own file comes before its columns in a Gaia file."""
    if survey == "gaia" and plan.reads_gaia_bands:
        joinable = ("tmass", "wise") if plan.base == "gaia" else ("wise",)
        return dialects.in_full("gaia", [other for other in joinable if other not in plan.surveys])
    return dialects.in_full(survey) if plan.base == "gaia" else dialects.source(survey)


def _unread_bands(gaia: Input, plan: SurveyPlan) -> list[str]:
    """The bands that Gaia's files have columns for, where only their parallaxes were read."""
    kind = dialects.in_full("gaia", [] if "wise" in plan.surveys else ["wise"])
    found: dict[str, str] = {}
    for path, names in gaia.names.items():
        with suppress(InputError):
            found |= recognise(kind, names, gaia.columns, path)
    return [band for survey in (kind, *kind.joined) for band in survey.bands_in(found)]
