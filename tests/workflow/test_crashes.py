"""After a kill, a failure, a full disk or damage, the same command gives the map of an unbroken run."""

import random
import subprocess
import time

import pytest
from launching import snakemake
from workflow.strip import MIDDLE, SETTINGS

from workflow import crashing, strip


def test_a_killed_run_carries_on_and_a_live_one_is_left_alone(unbroken, tmp_path):
    folder, rng = strip.prepare(tmp_path / "run"), random.Random(0)
    for plain, stage in ((True, "logs/pixelize.log"), (False, "work/iteration_0/2*"), (True, "work/iteration_1/2*")):
        process = crashing.start(folder, plain)
        try:
            crashing.wait_for(lambda stage=stage: any(folder.glob(stage)), process)
            time.sleep(rng.uniform(0, 0.1))
            if not plain:
                process.send_signal(crashing.signal.SIGSTOP)
                second = snakemake(folder, SETTINGS, "map", check=False)
                assert second.returncode == 1
                assert f"Error: Another run (process {process.pid} on " in second.stdout
        finally:
            crashing.kill(process)
        assert process.returncode < 0
    strip.ran(folder)

    said = crashing.finish(folder, plain=False)
    assert said.startswith("The last run here was killed")
    assert f"Done. The results are in {folder / 'results'}" in said
    assert not {"read_catalog", "pixelize"} & strip.ran(folder)
    assert strip.map_bytes(folder) == strip.map_bytes(unbroken)
    assert not list(folder.rglob(".partial-*"))


def test_damage_is_named_and_a_failed_job_is_not_forgotten(finished, unbroken):
    snakemake(finished, SETTINGS, "map")
    damaged, changed = f"work/tiles/{MIDDLE}.stars.parquet", SETTINGS | {"error_floor": 0.05}
    whole = (finished / damaged).read_bytes()
    (finished / damaged).write_bytes(whole[: len(whole) // 2])
    failed = snakemake(finished, changed, f"work/surfaces/{MIDDLE}.h5", check=False)
    assert failed.returncode == 1
    assert f"Error: {damaged} is damaged; delete it" in failed.stdout

    # Snakemake now has the new floor on record for this job, and would take all that follows from it as up to date.
    (finished / damaged).unlink()
    strip.ran(finished)
    snakemake(finished, changed, f"work/iteration_0/{MIDDLE}.h5")
    assert strip.ran(finished) == {"pixelize", f"grid_stars/{MIDDLE}", f"sample_uncorrelated/{MIDDLE}"}
    assert (finished / damaged).read_bytes() == whole
    samples = f"work/iteration_0/{MIDDLE}.h5"
    assert (finished / samples).read_bytes() != (unbroken / samples).read_bytes()


@pytest.fixture
def small_disk(tmp_path):
    """A folder on a disk of its own, and a function that sets that disk's size in kB."""
    folder = tmp_path / "disk"
    folder.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "tmpfs", folder], capture_output=True).returncode:
        pytest.skip("needs the right to mount a tmpfs")
    yield folder, lambda kb: subprocess.run(["mount", "-o", f"remount,size={kb}k", folder], check=True)
    subprocess.run(["umount", "--lazy", folder], check=True)


def test_a_full_disk_is_named_and_the_run_carries_on(small_disk, unbroken):
    folder, resize = small_disk
    strip.prepare(folder)
    before_sampling = [unbroken / name for name in ("stars.parquet", "results/catalog", "work/templates.h5")]
    before_sampling += [unbroken / "work/tiles", unbroken / "work/surfaces"]
    resize(subprocess.check_output(["du", "-sck", *before_sampling], text=True).split()[-2])
    process = crashing.start(folder, plain=False)
    said = process.communicate()[0]
    assert process.returncode == 1
    assert "is full; free some space" in said
    assert "Traceback" not in said

    resize(100_000)
    crashing.finish(folder, plain=False)
    assert strip.map_bytes(folder) == strip.map_bytes(unbroken)
