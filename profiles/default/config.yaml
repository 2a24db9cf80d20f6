# Snakemake applies this profile by itself to the Snakefile beside `profiles/`.

# Judge a newer input by its content, whatever its size.
max-checksum-file-size: 1TB
# Rules name the version of their code in `params`, so a script's date, which any reinstall changes, is ignored.
rerun-triggers: [mtime, params, input]
rerun-incomplete: true
