# Snakemake applies this profile by itself to the Snakefile beside `profiles/`.

# Judge a newer input by its content. This covers a tile's small files, and spares reading its surfaces for every job.
max-checksum-file-size: 16MB
# Rules name the version of their code in `params`, so a script's date, which any reinstall changes, is ignored.
rerun-triggers: [mtime, params, input]
# The default solves a linear program whenever a job ends.
scheduler: greedy
