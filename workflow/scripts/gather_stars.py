from bayestar_wf.jobs import job
from bayestar_wf.tiles.star_catalog import gather_stars

with job(snakemake):
    gather_stars(snakemake.input, snakemake.output[0])
