"""Dropping and refilling surfaces, in a toy workflow of tiles in a row. tests/workflow has the real one."""

import hpgeom
import pytest
from running import toy

RULES = """
import hpgeom
from bayestar_wf.running import dropping

TILES = [f"8-{hpgeom.angle_to_pixel(8, 10 + 12 * step, 1)}" for step in range(config.get("tiles", 3))]
SURFACES = "work/surfaces/{part}.h5"
# Each job checks its inputs, and notes itself and how many surfaces are on the disk. It kills the run if told to.
JOB = (
    "for file in {input}; do test -s $file; done; "
    "if rm kill-{rule}-{params.step} 2>/dev/null; then kill -9 $SNAKEMAKE_PID; exit 1; fi; "
    "echo made > {output}; echo {rule}-{params.step} $(find work/surfaces -size +0 -type f | wc -l) >> ran"
)

def step(wildcards):
    return TILES.index(wildcards.part)

def near(wildcards):
    return expand(SURFACES, part=TILES[max(step(wildcards) - 1, 0) : step(wildcards) + 2])

rule all:
    input: expand("stars/{part}", part=TILES)

rule map:
    input: expand("samples/{part}", part=TILES)

rule grid:
    output: temp(SURFACES) if config.get("temp") else SURFACES
    params: step=step, version=lambda wildcards: config.get("changed") == step(wildcards)
    priority: lambda wildcards: dropping.sweep_priority(wildcards.part)
    shell: JOB

rule sample:
    input: near
    output: "samples/{part}"
    params: step=step
    shell: JOB

rule stars:
    input: SURFACES, "samples/{part}"
    output: "stars/{part}"
    params: step=step
    shell: JOB
"""


def run(folder, target="all", *options, code=0, supervised=True, **config):
    """For each job that ran, in order: how many surfaces were then on the disk."""
    (folder / "ran").write_text("")
    settings = [f"{name}={value}" for name, value in ({"keep_work": False} | config).items()]
    # A large file is judged by its date alone.
    options = ["--max-checksum-file-size=0", "--rerun-triggers", "mtime", "params", "input", *options]
    ended, said = toy.run(folder, RULES, target, *options, "--config", *settings, supervised=supervised)
    assert ended == code, said
    return {job: int(held) for job, held in map(str.split, (folder / "ran").read_text().splitlines())}


def jobs(**steps):
    return {f"{rule}-{step}" for rule, own in steps.items() for step in own}


def held(folder):
    return sum(file.stat().st_size > 0 for file in folder.glob("work/surfaces/*"))


def test_with_temp_a_later_target_would_sample_everything_again(tmp_path):
    run(tmp_path, "map", supervised=False, temp=True)
    assert set(run(tmp_path, supervised=False, temp=True)) == jobs(grid="012", sample="012", stars="012")


@pytest.mark.parametrize("options", [[], ["--quiet", "progress"]], ids=["plain", "quiet"])
def test_few_surfaces_are_held_at_once_and_none_at_the_end(tmp_path, options):
    ran = run(tmp_path, "all", *options, tiles=10)
    assert (len(ran), max(ran.values()), held(tmp_path)) == (30, 3, 0)
    assert not run(tmp_path, tiles=10)


@pytest.mark.parametrize("keep_work", [False, True])
def test_a_later_target_grids_again_and_samples_nothing(tmp_path, keep_work):
    run(tmp_path, "map")
    assert set(run(tmp_path, keep_work=keep_work)) == jobs(grid="012", stars="012")
    assert held(tmp_path) == 3 * keep_work
    assert not run(tmp_path, keep_work=keep_work)


def test_a_change_reaches_no_further_than_if_all_were_kept(tmp_path):
    run(tmp_path, tiles=6)
    assert set(run(tmp_path, tiles=6, changed=0)) == jobs(grid="012", sample="01", stars="01")


def test_a_change_that_another_target_saw_first_is_not_lost(tmp_path):
    run(tmp_path)
    first = f"samples/8-{hpgeom.angle_to_pixel(8, 10, 1)}"
    assert set(run(tmp_path, first, changed=0)) == jobs(grid="01", sample="0")
    assert set(run(tmp_path, changed=0)) == jobs(grid="012", sample="1", stars="01")


def test_a_finished_run_is_cleared_by_the_setting_but_not_in_a_dry_run_or_under_notemp(tmp_path):
    run(tmp_path, keep_work=True)
    for option in ("--dry-run", "--notemp"):
        run(tmp_path, "all", option)
        assert held(tmp_path) == 3
    assert not run(tmp_path) and held(tmp_path) == 0


@pytest.mark.parametrize(("earlier", "victim"), [(None, "sample-2"), ("map", "grid-1"), ("map", "stars-1")])
def test_a_killed_run_repeats_no_finished_job(tmp_path, earlier, victim):
    done = {job for job in run(tmp_path, earlier) if job.startswith("sample")} if earlier else set()
    (tmp_path / f"kill-{victim}").touch()
    done |= set(run(tmp_path, code=-9))
    assert set(run(tmp_path)) == jobs(grid="012", sample="012", stars="012") - done
    assert held(tmp_path) == 0
