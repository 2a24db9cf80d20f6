from bayestar_wf.jobs import job
from bayestar_wf.maps.export import export_cube
from bayestar_wf.maps.mapfile import MapFile

with job(snakemake):
    export_cube(MapFile(snakemake.input[0]), snakemake.output[0], float(snakemake.wildcards.distance))
