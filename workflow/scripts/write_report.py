from bayestar_wf.jobs import job
from bayestar_wf.report.page import write_report

with job(snakemake):
    write_report(
        dict(snakemake.input.items()), snakemake.params.settings, snakemake.params.available, snakemake.output[0]
    )
