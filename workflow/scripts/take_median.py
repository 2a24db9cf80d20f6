from bayestar_wf.jobs import job
from bayestar_wf.maps.mapfile import write_median

with job(snakemake):
    write_median(snakemake.input[0], snakemake.output[0])
