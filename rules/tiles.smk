# From the catalogue to tiles of gridded stars.

TILES = "work/tiles"
TEMPLATES = "work/templates.h5"

LEAVES = ("bands", "files", "galaxy", "grid", "keys", "knots", "simd", "tiles/parallel", "tiles/store")
GRIDDING_CODE = fingerprint(*LEAVES, "stars/fit", "stars/smoothing", "stars/surfaces", "tiles/gridding")


wildcard_constraints:
    tile=r"\d+-\d+",


def plan():
    """The tiles. Whatever calls this waits for `pixelize`."""
    from bayestar_wf.tiles.plan import read_plan

    return read_plan(checkpoints.pixelize.get().output[0])


def of_tile(kind):
    """The input function for one of the files that `pixelize` writes for each tile."""
    return lambda wildcards: f"{checkpoints.pixelize.get().output[0]}/{wildcards.tile}.{kind}"


def of_all_tiles(pattern):
    return lambda wildcards: [pattern.format(tile=tile) for tile in plan()]


def tile_threads(wildcards):
    """A small field is one tile, so a job is threaded: at most one thread for every four sightlines."""
    tile = plan().get(wildcards.tile, {"sightlines": 1})
    return max(1, min(tile["sightlines"] // 4, settings.tile_threads))


def template_files():
    own = settings.pick("templates")["templates"]
    return [*(own.values() if isinstance(own, dict) else []), *filter(None, [settings.band_table])]


rule build_templates:
    input:
        template_files(),
    output:
        TEMPLATES,
    log:
        "logs/build_templates.log",
    params:
        settings=settings.pick("templates", "bands", "band_table", "extinction", "r_v"),
        code=fingerprint("bands", "stars/band_table", "stars/builtin", "stars/builtin.json", "stars/templates"),
    script:
        "../workflow/scripts/build_templates.py"


checkpoint pixelize:
    input:
        CATALOG,
    output:
        directory(TILES),
    log:
        "logs/pixelize.log",
    params:
        settings=settings.pick("bands", "selection", "tile_nside", "tile_stars")
        | {"neighbours": max([settings.neighbours, *settings.holdout.neighbours])},
        code=fingerprint(*LEAVES, "sky", "selection/limits", "tiles/photometry", "tiles/pixelize", "tiles/survey"),
    script:
        "../workflow/scripts/pixelize.py"


rule grid_stars:
    input:
        stars=of_tile("stars.parquet"),
        sightlines=of_tile("sightlines.h5"),
        templates=TEMPLATES,
    output:
        "work/surfaces/{tile}.h5",
    log:
        "logs/grid_stars/{tile}.log",
    params:
        settings=settings.pick("error_floor", "chi2_limit"),
        code=GRIDDING_CODE,
    threads: tile_threads
    script:
        "../workflow/scripts/grid_stars.py"
