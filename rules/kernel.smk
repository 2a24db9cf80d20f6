# The `kernel` target: map again without some of the stars, and see which kernel predicts them best.

OWN_KERNEL = (LENGTHS[-1], settings.neighbours if LAST else 0)
PATCH_SIZES = settings.holdout.neighbours or [max(settings.neighbours // 4, 1), settings.neighbours]
OTHER_KERNELS = [(length, size) for size in PATCH_SIZES for length in settings.holdout.lengths if LAST]
KERNELS = list(dict.fromkeys([(0.0, 0), OWN_KERNEL, *OTHER_KERNELS]))
HOLDOUT_PASS = pass_settings(0) | {"held_out": settings.holdout.fraction}


def holdout_samples(length, size, iteration):
    return f"work/holdout/{f'{length}pc-{size}/' if iteration else ''}iteration_{iteration}/{{tile}}.h5"


def holdout_previous(wildcards):
    previous = holdout_samples(wildcards.length, wildcards.size, int(wildcards.iteration) - 1)
    return margin(previous)["previous"](wildcards)


def holdout_settings(wildcards):
    iteration = int(wildcards.iteration)
    length = LENGTHS[iteration] * float(wildcards.length) / LENGTHS[-1]
    return HOLDOUT_PASS | {"iteration": iteration, "length": length, "neighbours": int(wildcards.size)}


rule kernel:
    input:
        KERNEL,


rule sample_holdout_uncorrelated:
    input:
        **LIKELIHOOD,
    output:
        holdout_samples(0, 0, 0),
    log:
        "logs/sample_holdout_uncorrelated/{tile}.log",
    params:
        settings=HOLDOUT_PASS,
    threads: tile_threads
    script:
        "../workflow/scripts/sample.py"


rule sample_holdout_correlated:
    input:
        **LIKELIHOOD,
        neighbours=of_tile("neighbours.h5"),
        previous=holdout_previous,
    output:
        "work/holdout/{length}pc-{size}/iteration_{iteration}/{tile}.h5",
    log:
        "logs/sample_holdout_correlated/{length}pc-{size}-{iteration}-{tile}.log",
    wildcard_constraints:
        length=r"[\d.e-]+",
        size=r"\d+",
        iteration=r"\d+",
    params:
        settings=holdout_settings,
    threads: tile_threads
    script:
        "../workflow/scripts/sample.py"


rule score_holdout:
    input:
        **LIKELIHOOD,
        candidates=[holdout_samples(length, size, LAST if size else 0) for length, size in KERNELS],
    output:
        "work/holdout/scores/{tile}.h5",
    log:
        "logs/score_holdout/{tile}.log",
    params:
        settings=HOLDOUT_PASS,
        kernels=str(KERNELS),
    script:
        "../workflow/scripts/score_holdout.py"


rule compare_kernels:
    input:
        of_all_tiles("work/holdout/scores/{tile}.h5"),
    output:
        KERNEL,
    log:
        "logs/compare_kernels.log",
    params:
        settings={"kernels": [list(kernel) for kernel in KERNELS]},
    script:
        "../workflow/scripts/compare_kernels.py"
