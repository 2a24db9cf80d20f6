"""From star catalogues to a 3D map of dust. Targets: `catalog`, `map`, and by default everything."""


include: "rules/common.smk"
include: "rules/catalog.smk"
include: "rules/map.smk"
include: "rules/results.smk"


rule all:
    default_target: True
    input:
        SAMPLED_RESULTS,
        REPORTED_RESULTS,
