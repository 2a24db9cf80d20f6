from bayestar_wf.jobs import job
from bayestar_wf.tiles.star_counts import count_tile

with job(snakemake):
    count_tile(dict(snakemake.input), snakemake.output[0], **snakemake.params.settings)
