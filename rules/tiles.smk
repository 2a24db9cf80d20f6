# From the catalogue to tiles of gridded stars.


rule build_templates:
    input:
        list(TEMPLATE_FILES.values()),
        account_of_bands,
    output:
        TEMPLATES,
    log:
        "logs/build_templates.log",
    params:
        settings=settings.pick("templates", "band_table", "extinction", "r_v"),
        photometry=photometry,
        code=code_of("build_templates"),
    resources:
        mem_mb=memory_of("build_templates"),
        runtime=minutes_of("build_templates"),
    localrule: True
    conda:
        own_environment
    script:
        "../workflow/scripts/build_templates.py"


checkpoint pixelize:
    input:
        CATALOG,
        account=ancient(ACCOUNT),
    output:
        directory(TILES),
    log:
        "logs/pixelize.log",
    params:
        settings=settings.pick("selection", "tile_nside", "tile_stars")
        | {"neighbours": max([settings.neighbours, *settings.holdout.neighbours])},
        code=code_of("pixelize"),
    resources:
        mem_mb=memory_of("pixelize"),
        runtime=minutes_of("pixelize"),
    conda:
        own_environment
    script:
        "../workflow/scripts/pixelize.py"


rule grid_stars:
    input:
        stars=tile_stars,
        sightlines=of_tile("sightlines.h5"),
        limits=of_tile("limits.h5"),
        templates=TEMPLATES,
        **({"subsamples": tile_subsamples} if settings.fits_traits else {}),
    output:
        "work/surfaces/{tile}.h5",
    log:
        "logs/grid_stars/{tile}.log",
    params:
        settings=settings.pick("error_floor", "chi2_limit", "star_clusters", "r_v", "pixel_scatter", "binary_fraction"),
        stars=stars_checksum("measurements", *["subsamples"] * settings.fits_traits),
        code=code_of("grid_stars"),
    threads: tile_threads
    resources:
        mem_mb=memory_of("grid_stars"),
        runtime=minutes_of("grid_stars"),
    priority: gridding_priority
    group:
        "first_pass"
    conda:
        own_environment
    script:
        "../workflow/scripts/grid_stars.py"
