"""A large rough field on real Slurm, killed once on the way, beside a field of a tenth its size.

python benchmarks/large.py [SIGHTLINES [FOLDER]] maps both by the quick route, through to the report, and prints what
they cost and how good they are. It needs Chromium, and what `tools/slurm.sh --accounting` does. Run the workflow once
before, so that the kernels are compiled. Given the same FOLDER it carries on, and keeps each field's config.yaml.
"""

import json
import math
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import yaml
from large_results import disk, report
from playwright.sync_api import sync_playwright
from runs import ROOT

from bayestar_wf.simulation.fields import FIELDS
from bayestar_wf.stages.tiling import read_tiling

sys.path.append(str(ROOT / "tests"))
from workflow.cluster import ask, started
from workflow.strip import command

FIELD = "rough-cloud"
TILES_PER_FIELD = 12  # at the least. A tile that is too large splits in four, so there are about 30
COST_PER_SIGHTLINE = 280  # as `tile_stars` counts
LEAST_TILE_STARS = 10_000
ON_SLURM = ["--executor=slurm", "--seconds-between-status-checks=2", "--slurm-init-seconds-before-status-checks=2"]
ACCOUNTS = "JobID,State,TotalCPU,MaxRSS,ReqMem,Comment"


def prepare(folder, sightlines, tile_stars):
    """Simulate the field, and keep what `plan` foresees before anything is sampled."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "config.yaml").exists():
        settings = {"catalog": "stars.parquet", "correlation_lengths": [], "tile_stars": tile_stars}
        settings["patches"] = [{"name": "centre", "l": FIELDS[FIELD].l, "b": FIELDS[FIELD].b, "radius": 1}]
        (folder / "config.yaml").write_text(yaml.safe_dump(settings))
    if not (folder / "truth.h5").exists():
        (folder / "stars.parquet").unlink(missing_ok=True)
        subprocess.run(command("simulate", folder, f"--field={FIELD}", f"--sightlines={sightlines}"), check=True)
    if not (folder / "plan.json").exists():
        said = subprocess.check_output(command("plan"), cwd=folder, stderr=subprocess.STDOUT, text=True)
        (folder / "plan.json").write_text(json.dumps({"said": said, "bytes": disk(folder, "work", "results")}))


def a_third_is_sampled(folder):
    owners = sum(bool(tile["blocks"]) for tile in read_tiling(folder / "work/tiles").values())
    return len(list(folder.glob("work/joint/[!.]*.h5"))) >= math.ceil(owners / 3)


def run(folder, slurm, kill):
    """Run to the end, or else `kill` the run on the way. Note the CPU time of its main process."""
    with (folder / "terminal.txt").open("a") as terminal:
        pipes = {"stdout": terminal, "stderr": terminal}
        process = subprocess.Popen(command("run", *ON_SLURM), cwd=folder, env=slurm, start_new_session=True, **pipes)
    try:
        while not os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
            if kill and a_third_is_sampled(folder):
                (folder / "killed").touch()
                break
            time.sleep(1)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        _, status, used = os.wait4(process.pid, 0)
        with (folder / "main_seconds.txt").open("a") as file:
            print(used.ru_utime + used.ru_stime, file=file)
    if status and not (kill and (folder / "killed").exists()):
        sys.exit(f"The run failed; see {folder / 'terminal.txt'}")


def map_on_slurm(folder, kill):
    """Map a field on a Slurm of its own, and keep that Slurm's accounts."""
    with started("--accounting", "--limit-memory") as slurm:
        try:
            if kill and not (folder / "killed").exists():
                run(folder, slurm, kill=True)
            run(folder, slurm, kill=False)
        finally:
            time.sleep(6)  # the accounts lag
            rows = ask(slurm, "sacct", "-P", "--units=M", "--starttime=now-7days", f"--format={ACCOUNTS}")
            (folder / f"accounts-{time.time():.0f}.txt").write_text("\n".join(rows))
            logs = Path(slurm["SLURM_CONF"]).parent.glob("slurmd-*.log")
            with (folder / "nodes.log").open("a") as file:
                file.writelines(log.read_text() for log in logs)
    (folder / "finished").touch()


def photograph(folder):
    """Write report.png, which is the whole page as Chromium shows it."""
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_context(offline=True).new_page()
        page.on("pageerror", lambda error: print(f"The report has an error: {error}"))
        page.goto((folder / "results/report.html").as_uri())
        page.screenshot(path=folder / "report.png", full_page=True)
    print(f"The report is pictured in {folder / 'report.png'}")


if __name__ == "__main__":
    largest = int(sys.argv[1]) if sys.argv[1:] else 20_000
    base = Path(sys.argv[2] if sys.argv[2:] else tempfile.mkdtemp(prefix="large-")).absolute()
    tile_stars = max(largest * COST_PER_SIGHTLINE // TILES_PER_FIELD, LEAST_TILE_STARS)
    rates = []
    for sightlines in (largest // 10, largest):
        folder = base / str(sightlines)
        print(f"\n== {folder}", flush=True)
        prepare(folder, sightlines, tile_stars)
        if not (folder / "finished").exists():
            map_on_slurm(folder, kill=sightlines == largest)
        rates.append(report(folder))
        photograph(folder)
    print(f"\n{'CPU-seconds a sightline':44}{largest // 10:9}{largest:9}{'ratio':>9}")
    for what, small in rates[0].items():
        large = rates[1][what]
        print(f"{what:44}{small:9.3f}{large:9.3f}{large / small if small else math.nan:9.2f}")
