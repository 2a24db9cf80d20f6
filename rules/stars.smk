# The catalogue of stellar distances, and the star counts that check the selection model.


rule estimate_stars:
    input:
        **LIKELIHOOD,
        stars=tile_stars,
        samples=samples_of(LAST),
    output:
        "work/stars/{tile}.parquet",
    log:
        "logs/estimate_stars/{tile}.log",
    params:
        settings=settings.pick("error_floor", "outlier_fraction", "star_samples", "seed"),
        stars=stars_checksum("measurements", "names"),
    threads: tile_threads
    script:
        "../workflow/scripts/estimate_stars.py"


rule gather_stars:
    input:
        of_all_tiles("work/stars/{tile}.parquet"),
    output:
        directory(STARS),
    log:
        "logs/gather_stars.log",
    script:
        "../workflow/scripts/gather_stars.py"


rule count_stars:
    input:
        **LIKELIHOOD,
        samples=samples_of(LAST),
        estimates="work/stars/{tile}.parquet",
    output:
        "work/counts/{tile}.h5",
    log:
        "logs/count_stars/{tile}.log",
    params:
        settings=settings.pick("outlier_fraction"),
    script:
        "../workflow/scripts/count_stars.py"


rule summarize_selection:
    input:
        counts=of_all_tiles("work/counts/{tile}.h5"),
        limits=of_all_tiles(TILES + "/{tile}.limits.h5"),
        templates=TEMPLATES,
    output:
        counts=SELECTION,
        limits=LIMITS,
    log:
        "logs/summarize_selection.log",
    script:
        "../workflow/scripts/summarize_selection.py"
