from bayestar_wf.jobs import job
from bayestar_wf.tiles.star_counts import gather_counts, tabulate_limits

with job(snakemake):
    gather_counts(snakemake.input.counts, snakemake.output.counts)
    tabulate_limits(snakemake.input.limits, snakemake.input.templates, snakemake.output.limits)
