# From gridded stars to maps: the uncorrelated pass, the correlated ones, and assembly.


rule map:
    input:
        settings.map or [MAP, *PASS_MAPS],


rule sample_uncorrelated:
    input:
        **LIKELIHOOD,
    output:
        samples_of(0),
    log:
        "logs/sample_uncorrelated/{tile}.log",
    params:
        settings=pass_settings(0),
        code=code_of("sample"),
    threads: tile_threads
    resources:
        mem_mb=memory_of("sample_uncorrelated"),
        runtime=minutes_of("sample_uncorrelated"),
    priority: gridding_priority
    group:
        "first_pass"
    conda:
        own_environment
    script:
        "../workflow/scripts/sample.py"


for iteration in range(1, LAST + 1):

    rule:
        name:
            f"sample_correlated_{iteration}"
        input:
            **LIKELIHOOD,
            **margin(samples_of(iteration - 1)),
        output:
            samples_of(iteration),
        log:
            f"logs/sample_correlated_{iteration}/{{tile}}.log",
        params:
            settings=pass_settings(iteration),
            code=code_of("sample"),
        threads: tile_threads
        resources:
            mem_mb=memory_of("sample_correlated"),
            runtime=minutes_of("sample_correlated"),
        conda:
            own_environment
        script:
            "../workflow/scripts/sample.py"


rule assemble_map:
    input:
        **RECORDED,
        tiles=lambda wildcards: [samples_of(wildcards.iteration).format(tile=tile) for tile in tiling()],
        templates=TEMPLATES,
    output:
        "results/maps/iteration_{iteration}.h5",
    log:
        "logs/assemble_map/{iteration}.log",
    wildcard_constraints:
        iteration="|".join(map(str, range(LAST + 1))),
    params:
        settings=lambda wildcards: settings_of_map(settings, int(wildcards.iteration)),
        stars=checksums_of_stars,
        code=code_of("assemble_map"),
    resources:
        mem_mb=memory_of("assemble_map"),
        runtime=minutes_of("assemble_map"),
    conda:
        own_environment
    script:
        "../workflow/scripts/assemble_map.py"


if not settings.joint:

    rule finish_map:
        input:
            PASS_MAPS[-1],
        output:
            MAP,
        log:
            "logs/finish_map.log",
        params:
            code=code_of("finish_map"),
        resources:
            mem_mb=memory_of("finish_map"),
            runtime=minutes_of("finish_map"),
        localrule: True
        conda:
            own_environment
        script:
            "../workflow/scripts/finish_map.py"


rule trace_sightline:
    input:
        unpack(traced_inputs),
    output:
        SIGHTLINE,
    log:
        "logs/trace_sightline.log",
    params:
        key=lambda wildcards: traced()[1],
        passes=[pass_settings(0), pass_settings(LAST)],
        code=code_of("trace_sightline"),
    resources:
        mem_mb=memory_of("trace_sightline"),
        runtime=minutes_of("trace_sightline"),
    conda:
        own_environment
    script:
        "../workflow/scripts/trace_sightline.py"
