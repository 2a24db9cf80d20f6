from bayestar_wf.jobs import job
from bayestar_wf.report.making import make_table

with job(snakemake):
    make_table(snakemake.wildcards.name, dict(snakemake.input.items()), snakemake.params.settings, snakemake.output[0])
