from bayestar_wf.jobs import job
from bayestar_wf.tiles.holdout import compare_kernels

with job(snakemake):
    print(compare_kernels(snakemake.input, snakemake.output[0], **snakemake.params.settings))
