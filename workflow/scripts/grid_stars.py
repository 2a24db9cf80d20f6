from bayestar_wf.jobs import job
from bayestar_wf.tiles.gridding import grid_tile

with job(snakemake):
    grid_tile(**snakemake.input, output=snakemake.output[0], **snakemake.params.settings, threads=snakemake.threads)
