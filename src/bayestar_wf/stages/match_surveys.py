"""Make the catalogue by matching the other surveys to the base survey (Green et al. 2019, section 3.4)."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bayestar_wf.catalogs import advice, dialects, sectors
from bayestar_wf.catalogs.account import Account
from bayestar_wf.catalogs.joining import Matcher, Tally
from bayestar_wf.catalogs.matching import EPOCHS
from bayestar_wf.catalogs.shards import write_shards
from bayestar_wf.config.catalog import Cuts, Matching
from bayestar_wf.config.reading import BandRequest
from bayestar_wf.io.files import PathLike, atomic, read_json
from bayestar_wf.io.photometry import Photometry
from bayestar_wf.io.sorted_runs import Runs, scratch_folder
from bayestar_wf.model.bands import EXTINCTION, KNOWN_BANDS
from bayestar_wf.stages.catalog_files import write_account

logger = logging.getLogger(__name__)


def match_surveys(
    split: PathLike,
    catalog: PathLike,
    account_path: PathLike,
    work: PathLike,
    threads: int,
    request: Mapping[str, Any],
    cuts: Mapping[str, Any],
    matching: Mapping[str, Any],
    parallax_zero_point: float | str,
) -> None:
    """Write a star for each source of the base survey that passes the cuts, and account for every row of every survey.

    Args:
        split: The folder that `split_surveys` wrote.
        catalog: The folder of shards to write.
        account_path: The JSON file to write.
        work: A folder for scratch files.
        threads: How many sectors to match at once.
        request: The fields of a `BandRequest`.
        cuts: The setting of that name.
        matching: The setting of that name.
        parallax_zero_point: Subtracted from every parallax, in mas; or "auto", which `split_surveys` has seen to.
    """
    earlier = read_json(Path(split, sectors.SUMMARY))
    summaries = earlier["surveys"]
    base = earlier["base"]
    wanted = BandRequest.model_validate(request)
    runs = {survey: Runs(Path(split, survey), sectors.KEY) for survey in summaries}
    matcher = Matcher(
        base=base,
        runs={survey: stored for survey, stored in runs.items() if stored.paths},
        fastest=max(summary["fastest"] for summary in summaries.values()),
        years=EPOCHS | {survey: summary["years"] for survey, summary in summaries.items()},
        bands=wanted.for_base(base),
        cuts=Cuts.model_validate(cuts),
        matching=Matching.model_validate(matching),
        parallax_zero_point=0.0 if isinstance(parallax_zero_point, str) else parallax_zero_point,
    )
    is_fixed = not wanted.is_auto or wanted.is_paper(base)
    account = Account()
    account.include(earlier)
    tally = Tally()
    with account.noting_warnings(), scratch_folder(work) as scratch, atomic(catalog) as folder:
        bands = write_shards(matcher.stars(threads, tally), matcher.bands, folder, scratch, account, is_fixed)
        _account_for(tally, summaries, base, account)
        account.require_stars(summaries[base]["where"], base, _cure(base, wanted))
        _warn_of_empty_bands(bands, account)

    is_gaia_secondary = "gaia" in summaries and base == "ps1"
    if is_gaia_secondary:  # any star with a Gaia match may have the bands that were not read
        tally.having.update(dict.fromkeys(summaries["gaia"].get("unread", []), tally.having["gaia"]))
    unused = {band: tally.having[band] for band in KNOWN_BANDS if tally.having[band]}
    account.advice += advice.on_unused_bands(unused, "stars", wanted, at_most=True)
    if is_gaia_secondary:
        account.advice += advice.on_base(summaries["gaia"]["sources"] - tally.matched["gaia"])
        if parallax_zero_point == "auto":
            account.advice += advice.on_zero_point(account.having["with a parallax"])
    passbands = summaries.get("gaia", summaries[base])["passbands"]
    write_account(account_path, account, Photometry(bands, passbands, base))


def _account_for(tally: Tally, summaries: Mapping[str, Any], base: str, account: Account) -> None:
    title = dialects.source(base).title
    for survey, summary in summaries.items():
        if survey == base:
            continue
        account.remove(survey, f"no {title} match", "rows", summary["sources"] - tally.matched[survey])
        if not tally.matched[survey] and account.stars:
            logger.warning("No source in %s matches %s; check that they cover the same sky.", summary["where"], title)
    for (survey, reason), count in tally.dropped.items():
        account.remove(survey, reason, "rows", count)


def _cure(base: str, wanted: BandRequest) -> str:
    """For a catalogue with no stars."""
    if base == "ps1":
        return "give more bands or surveys, or relax `cuts`"
    if "gaia_g" not in wanted.bands or not wanted.is_auto:
        return "set `templates: mist` and `bands: auto`, so that all of Gaia's magnitudes count"
    return "download `phot_g_mean_mag` and `bp_rp` too, give more surveys, or relax `cuts`"


def _warn_of_empty_bands(bands: list[str], account: Account) -> None:
    if others := [band for band in bands if band not in KNOWN_BANDS]:
        logger.warning("No survey supplies %s; only a merged table, given as `catalog`, can.", ", ".join(others))
    asked = [band for band in bands if band in KNOWN_BANDS and band not in EXTINCTION]
    if empty := [band for band in asked if not account.having[f"detected in {band}"]]:
        logger.warning("No star has %s; give a survey's file with it, or set `bands: auto`.", ", ".join(empty))
