from bayestar_wf.catalogs.listing import list_files
from bayestar_wf.catalogs.splitting import split_survey
from bayestar_wf.jobs import job

with job(snakemake):
    paths = [path for name in snakemake.input for path in list_files(name)]
    split_survey(snakemake.wildcards.survey, paths, snakemake.output[0], **snakemake.params.settings)
