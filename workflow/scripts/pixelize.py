from bayestar_wf.jobs import job
from bayestar_wf.tiles.pixelize import pixelize

with job(snakemake):
    pixelize(snakemake.input[0], snakemake.output[0], **snakemake.params.settings)
