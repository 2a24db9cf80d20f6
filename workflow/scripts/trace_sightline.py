from bayestar_wf.jobs import job
from bayestar_wf.tiles.sampling import Pass
from bayestar_wf.tiles.tracing import trace_sightline

with job(snakemake):
    first, last = (Pass(**settings) for settings in snakemake.params.passes)
    trace_sightline(dict(snakemake.input), snakemake.output[0], snakemake.params.key, first, last)
