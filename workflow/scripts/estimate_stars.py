from bayestar_wf.jobs import job
from bayestar_wf.tiles.star_catalog import estimate_tile

with job(snakemake):
    estimate_tile(dict(snakemake.input), snakemake.output[0], **snakemake.params.settings, threads=snakemake.threads)
