"""What the paper's model costs: on one core and two, in crowded sightlines, and to compile. Use an idle machine.

The cost is set beside the one that Green et al. (2019) publish for their program. Theirs was measured on their
hardware, a 2.1 GHz Xeon, so the ratio holds the difference between the machines too.
"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import healpy
import pandas as pd
from runs import MODELS, run, stages, write_field

from bayestar_wf.simulation.fields import FIELDS

FIELD = replace(FIELDS["cloud"], sightlines=400)
N_STARS = round(FIELD.sightlines * FIELD.stars_per_sightline)
CORRELATED_PASSES = 4
PAPERS_STARS_GRIDDED_PER_SECOND = 50  # Appendix A


def papers_seconds(n_stars):
    """The CPU time of the paper's program for all passes over a sightline of `n_stars`, by its Eq. 24."""
    first_pass = 0.5 * n_stars + 5 * (n_stars / 100) ** 2
    correlated_pass = 150 + first_pass
    return first_pass + CORRELATED_PASSES * correlated_pass


def print_beside_paper(what, ours, theirs):
    print(f"{what}: {theirs:.0f} CPU-s in the paper, on its own hardware; {theirs / ours:.0f} times ours")


def compiling(folder):
    """Time a tiny field with an empty cache of kernels, which it leaves full, and again."""
    config = write_field(folder, replace(FIELD, sightlines=3))
    first, second = (run(folder / name, config, targets=("map", "results/stars")) for name in ("cold", "warm"))
    print(f"Compiling every kernel: {first.cpu_seconds - second.cpu_seconds:.0f} CPU-s")


def whole_runs(folder):
    config = write_field(folder, FIELD)
    one = run(folder / "one", *MODELS["paper"], config)
    print(f"{N_STARS} stars in {FIELD.sightlines} sightlines: {one.cpu_seconds:.1f} CPU-s, {one.peak_mb:.0f} MB")
    gridding = stages(folder / "one").cpu_seconds["grid_stars"]
    print_beside_paper("Five passes", one.cpu_seconds, FIELD.sightlines * papers_seconds(FIELD.stars_per_sightline))
    print_beside_paper("Star gridding", gridding, N_STARS / PAPERS_STARS_GRIDDED_PER_SECOND)

    two = run(folder / "two", *MODELS["paper"], config, cores=2)
    with ThreadPoolExecutor() as pool:
        pair = list(pool.map(lambda name: run(folder / name, *MODELS["paper"], config).wall_seconds, "ab"))
    print(
        f"Two cores: {one.wall_seconds / two.wall_seconds:.2f} times as fast as one; "
        f"two independent runs reach {2 * one.wall_seconds / max(pair):.2f}"
    )


def crowding(folder):
    """The cost of a sightline, as the extra cost of 48,000 stars in more of them, which leaves start-up out."""
    costs = {}
    for n_stars in (600, 6000):
        seconds = []
        more = 48_000 // n_stars
        for n in (1, 1 + more):
            place = folder / f"{n_stars}-{n}"
            config = write_field(place, replace(FIELD, sightlines=1, stars_per_sightline=n * n_stars))
            stars = pd.read_parquet(place / "stars.parquet")
            pixels = healpy.ang2pix(1024, FIELD.l, FIELD.b, nest=True, lonlat=True) + stars.id % n
            stars["l"], stars["b"] = healpy.pix2ang(1024, pixels, nest=True, lonlat=True)
            stars.to_parquet(place / "stars.parquet")
            seconds.append(run(place, *MODELS["paper"], config).cpu_seconds)
        costs[n_stars] = (seconds[1] - seconds[0]) / more
    few, many = costs.values()
    print(f"A sightline of 600 stars: {few:.2f} CPU-s; of 6,000: {many:.2f}, or {many / few:.1f} times that")


def help_time():
    start = time.monotonic()
    subprocess.run([Path(sys.executable).with_name("bayestar-wf"), "--help"], capture_output=True, check=True)
    print(f"bayestar-wf --help: {time.monotonic() - start:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["BAYESTAR_WF_CACHE"] = str(Path(scratch, "cache"))
        help_time()
        for part in (compiling, whole_runs, crowding):
            part(Path(scratch, part.__name__))
