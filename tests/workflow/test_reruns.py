"""A change of the input reruns the tiles that it can reach, and no others."""

import pandas as pd
from running import snakemake
from workflow.strip import EAST, MIDDLE, SETTINGS, WEST

from workflow import strip


def test_an_unchanged_input_is_not_sampled_again(finished):
    snakemake(finished, SETTINGS, "map")
    assert strip.ran(finished) == {"read_catalog", "pixelize"}  # as the copy's input has another path

    (finished / "stars.parquet").touch()
    assert "All is up to date. The results are in" in snakemake(finished, SETTINGS, "map").stdout
    assert not strip.ran(finished)


def test_a_changed_star_and_a_distant_field_rerun_only_what_they_reach(finished, unbroken, tmp_path):
    table = strip.stars()
    table.loc[0, ["ps1_g", "ps1_r"]] += 0.1
    # The new field comes first, which renumbers every star.
    table = pd.concat([strip.stars([7]), table], ignore_index=True)
    snakemake(strip.prepare(finished, table), SETTINGS, "map")

    own = {f"{rule}/{tile}" for rule in ("grid_stars", "sample_uncorrelated") for tile in (WEST, "256-7")}
    reached = {f"sample_correlated_1/{tile}" for tile in (WEST, MIDDLE, "256-7")}
    assert strip.sampled(strip.ran(finished)) == own | reached
    assert (finished / f"work/iteration_1/{EAST}.h5").exists()

    fresh = strip.prepare(tmp_path / "fresh", table)
    snakemake(fresh, SETTINGS | {"tile_nside": 1}, "map", cores=2)
    assert strip.map_bytes(finished) == strip.map_bytes(fresh) != strip.map_bytes(unbroken)
