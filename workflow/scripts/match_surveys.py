from bayestar_wf.catalogs.joining import match_surveys
from bayestar_wf.jobs import job

with job(snakemake):
    surveys, output = dict(snakemake.input.items()), snakemake.output
    match_surveys(
        surveys, output.catalog, output.account, "work/catalog", snakemake.threads, **snakemake.params.settings
    )
