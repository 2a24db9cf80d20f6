from bayestar_wf.jobs import job
from bayestar_wf.report.making import make_figure

with job(snakemake):
    make_figure(snakemake.wildcards.name, dict(snakemake.input.items()), snakemake.params.settings, *snakemake.output)
