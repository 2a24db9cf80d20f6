from bayestar_wf.jobs import job
from bayestar_wf.tiles.sampling import Pass, sample_tile

with job(snakemake):
    sample_tile(dict(snakemake.input), snakemake.output[0], Pass(**snakemake.params.settings), snakemake.threads)
