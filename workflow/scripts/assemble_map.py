from bayestar_wf.jobs import job
from bayestar_wf.tiles.assemble import assemble_map

with job(snakemake):
    assemble_map(**snakemake.input, output=snakemake.output[0], **snakemake.params.settings)
