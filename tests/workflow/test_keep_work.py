"""`keep_work: false` in the real workflow. tests/running/test_dropping.py has the kills and the peak."""

import re
import shutil

import pytest
from launching import snakemake
from workflow.strip import EAST, JOINT, MIDDLE, WEST

from workflow import strip

LATER = ["map", "results/stars", "results/diagnostics/sightline.h5", "results/diagnostics/selection.h5"]
GRIDDING = {f"grid_stars/{tile}" for tile in (WEST, MIDDLE, EAST)}


def surface_bytes(folder):
    return sum(file.stat().st_size for file in folder.glob("work/surfaces/*"))


def results(folder):
    """All but the account, which names the folder."""
    files = (file for file in (folder / "results").rglob("*") if file.is_file() and file.name != "account.json")
    return {file.relative_to(folder): file.read_bytes() for file in files}


def test_targets_after_the_map_get_the_same_bytes_and_nothing_is_sampled_again(finished, tmp_path):
    kept = shutil.copytree(finished, tmp_path / "kept")
    snakemake(kept, JOINT, *LATER)
    assert surface_bytes(kept)

    dropping = JOINT | {"keep_work": False}
    snakemake(finished, dropping, "map")
    assert not surface_bytes(finished) and not strip.ran(finished) & GRIDDING
    snakemake(finished, dropping, *LATER)
    ran = strip.ran(finished)
    assert strip.sampled(ran) == GRIDDING and not any(job.startswith("assemble") for job in ran)
    assert results(finished) == results(kept) and not surface_bytes(finished)
    for settings in (dropping, JOINT):
        assert "All is up to date" in snakemake(finished, settings, *LATER).stdout


@pytest.mark.fields
def test_the_kernel_target_gets_its_surfaces_and_leaves_the_map(finished):
    settings = strip.SETTINGS | {"keep_work": False, "holdout": {"lengths": [1.5], "neighbours": [4]}}
    snakemake(finished, settings, "map")
    snakemake(finished, settings, "map", "kernel")
    assert {job for job in strip.sampled(strip.ran(finished)) if "holdout" not in job} == GRIDDING
    assert (finished / "results/tables/kernel.csv").exists() and not surface_bytes(finished)


def test_the_forecast_tells_the_disk_that_is_kept(finished):
    def disk(keep_work):
        said = snakemake(finished, strip.SETTINGS | {"keep_work": keep_work, "chi2_limit": 4}, "-n", "map").stdout
        return [float(number) for number in re.findall(r"([\d.]+) MB", re.search("Disk(.*), with", said)[1])]

    snakemake(finished, strip.SETTINGS, "map")  # the copy has another path, and so is read again
    kept, at_most = disk(keep_work=False)
    assert disk(keep_work=True) == [at_most] and kept < at_most / 2
