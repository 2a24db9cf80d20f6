# The files that the stars come from.

from bayestar_wf.config import reading

SURVEYS = {}
SURVEY_DOWNLOADS = {}
if settings.surveys:
    SURVEY_DOWNLOADS = {survey: given.model_dump() for survey, given in settings.surveys if hasattr(given, "url")}
    SURVEYS = {
        survey: [] if survey in SURVEY_DOWNLOADS else checked(list_files, given)
        for survey, given in settings.surveys
        if given
    }
if settings.region:
    from bayestar_wf.sky.fetch_plan import plan_fetch

    FETCH_PLAN = checked(plan_fetch, settings)
    settings = FETCH_PLAN.settled(settings)
    SURVEYS = {survey: [f"work/catalog/fetched/{survey}"] for survey in FETCH_PLAN.surveys}


def fetch_plan_of(wildcards):
    return FETCH_PLAN.of(wildcards.survey)


STAR_TABLE = settings.catalog or settings.estimates
IS_DOWNLOAD = hasattr(STAR_TABLE, "url")
CATALOG_FILES = checked(list_files, STAR_TABLE) if isinstance(STAR_TABLE, str) else []


def catalog_files(wildcards):
    """Asked for only when jobs are laid out, so that `--lint` and `--list-rules` need no config."""
    if settings.catalog is None:
        sys.exit(
            f"{ERROR}The config names no input; set `catalog`, `surveys`, `region`, `estimates` or `map` in a --configfile."
        )
    return CATALOG_FILES


TEMPLATE_FILES = {} if isinstance(settings.templates, str) else settings.templates.model_dump()
if settings.band_table:
    TEMPLATE_FILES["band_table"] = settings.band_table
