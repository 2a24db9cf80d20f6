"""The joint pass as a rule."""

import json

import h5py
import healpy
import numpy as np
import pandas as pd
import pytest
from launching import snakemake
from workflow.strip import EAST, JOINT, MIDDLE, WEST

from bayestar_wf.report.figures.chains import draw_chains
from workflow import strip

QUICK = JOINT | {"correlation_lengths": []}


def read(folder, name):
    with h5py.File(folder / "results/maps/map.h5") as file:
        return file[name][:]


def test_a_change_reruns_the_blocks_that_it_reaches_and_the_systematic_error_only_the_map(finished):
    table = pd.concat([strip.stars(), strip.stars([7])], ignore_index=True)
    snakemake(strip.prepare(finished, table), JOINT, "map")
    own = {f"{rule}/256-7" for rule in ("grid_stars", "sample_uncorrelated", "sample_correlated_1", "sample_joint")}
    assert strip.sampled(strip.ran(finished)) == own | {f"sample_joint/{min(WEST, MIDDLE, EAST)}"}
    with_error = read(finished, "samples")

    snakemake(finished, JOINT | {"systematic_error": None}, "map")
    assert strip.ran(finished) == {"assemble_joint_map"}
    without = read(finished, "samples")
    assert (with_error / without.clip(0.1))[:, :, 90].std(axis=1).min() > 0.02
    assert all((best == own).all(axis=1).any() for best, own in zip(read(finished, "best_fit"), without, strict=True))

    table.loc[len(table) - 1, ["ps1_g", "ps1_r"]] += 0.1
    snakemake(strip.prepare(finished, table), JOINT, "map")
    assert strip.sampled(strip.ran(finished)) == own

    snakemake(finished, strip.SETTINGS, "map")
    assert strip.ran(finished) == {"finish_map"}
    assert strip.map_bytes(finished) == (finished / "results/maps/iteration_1.h5").read_bytes()


def test_the_quick_routes_only_chain_is_traced_under_both_names_and_drawn_once(finished):
    snakemake(finished, strip.SETTINGS | {"correlation_lengths": []}, "results/diagnostics/sightline.h5")
    traced = finished / "results/diagnostics/sightline.h5"
    with h5py.File(traced) as file:
        np.testing.assert_array_equal(file["last/series"], file["first/series"])
    assert [ax.get_title() for ax in draw_chains(traced).axes] == ["First pass: converged", ""]


@pytest.mark.fields
def test_an_awkward_field_gives_the_same_bytes_for_any_cores_and_tiles(tmp_path):
    # Two blocks, with pixels of three sizes and holes; a lone sightline; and one whose stars all fail the cut.
    table = pd.concat([strip.stars()] * 19, ignore_index=True)
    rng = np.random.default_rng(0)
    pixels = healpy.query_disc(256, healpy.ang2vec(170, -16, lonlat=True), np.radians(1.7), nest=True)
    pixels = rng.permutation(pixels)[:150]
    subpixels = 64 * rng.choice([*pixels, *[pixels[0]] * 5], len(table)) + rng.integers(64, size=len(table))
    table["l"], table["b"] = healpy.pix2ang(2048, subpixels, nest=True, lonlat=True)
    table.loc[:9, ["l", "b"]] = 20, 50
    failing = subpixels // 64 == pixels[1]
    table.loc[failing, "ps1_r"] += 3

    settings = QUICK | {"selection": {"limits": {"ps1_g": [14.5, 22]}}, "r_v": 3.3, "pixel_scatter": 0.1}
    settings["binary_fraction"] = 0
    for name, changes, cores in (("one", {"tile_nside": 1}, 1), ("many", {"tile_nside": 32}, 2)):
        folder = strip.prepare(tmp_path / name, table)
        snakemake(folder, settings | changes, "map", "results/stars", cores=cores)
    assert strip.map_bytes(tmp_path / "one") == strip.map_bytes(folder)
    one, many = (pd.read_parquet(tmp_path / name / "results/stars").set_index("id") for name in ("one", "many"))
    pd.testing.assert_series_equal(one.e_map_p50.sort_index(), many.e_map_p50.sort_index())

    tiles = json.loads((folder / "work/tiles/plan.json").read_text())["tiles"]
    assert max(len(tile["members"]) for tile in tiles.values()) > 1
    info = read(folder, "pixel_info")
    samples = read(folder, "samples")
    assert len(set(info["nside"])) >= 3 and len(set(read(folder, "joint")["block"])) >= 3
    assert np.isfinite(samples).all() and (np.diff(samples, prepend=0) >= 0).all()
    assert info["converged"].mean() > 0.9
    (empty,) = np.median(samples[info["n_good"] == 0][:, :, 70], axis=1)
    assert empty == pytest.approx(np.median(samples[:, :, 70]), rel=0.3)  # it follows its neighbours
