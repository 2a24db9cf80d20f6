# The catalogue of stellar distances.


rule estimate_stars:
    input:
        **LIKELIHOOD,
        stars=of_tile("stars.parquet"),
        samples=samples_of(LAST),
    output:
        "work/stars/{tile}.parquet",
    log:
        "logs/estimate_stars/{tile}.log",
    params:
        settings=settings.pick("error_floor", "outlier_fraction", "star_samples", "seed"),
        code=GRIDDING_CODE + fingerprint("stars/estimates", "tiles/star_catalog"),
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
