from bayestar_wf.jobs import job
from bayestar_wf.tiles.holdout import score_tile
from bayestar_wf.tiles.sampling import Pass

with job(snakemake):
    score_tile(dict(snakemake.input), snakemake.output[0], Pass(**snakemake.params.settings))
