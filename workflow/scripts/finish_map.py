from bayestar_wf.jobs import job
from bayestar_wf.tiles.assemble import copy_map

with job(snakemake):
    copy_map(snakemake.input[0], snakemake.output[0])
