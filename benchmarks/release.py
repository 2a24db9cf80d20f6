"""CPU time beside that of release 0.1, and by stage, on one core, with the kernels compiled and start-up included.

python benchmarks/release.py [FOLDER]

That release is installed in FOLDER, by default `.bench/0.1`, unless it is there already. Run it on an idle machine.
Even there a run's time varies, since other virtual machines share the processor. They can only add to it, so both
releases take turns for `ROUNDS` rounds, and the least time of each counts.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

from runs import ROOT, run, stages, write_field

from bayestar_wf.simulation.fields import FIELDS

COMMIT = "6dc231b"
ROUNDS = 3
SMOOTH = replace(FIELDS["cloud"], sightlines=400)
ROUGH = replace(FIELDS["rough-outer-plane"], stars_per_sightline=260)


def install(folder):
    if not (folder / "Snakefile").exists():
        content = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(content)) as archive:
            archive.extractall(folder, filter="data")
    if not (folder / ".venv/installed").exists():
        subprocess.run(["make", "--silent", "setup"], cwd=folder, check=True)


def compare(scratch, old):
    smooth = write_field(scratch / "smooth", SMOOTH)
    rough = write_field(scratch / "rough", ROUGH)
    tiny = write_field(scratch / "tiny", replace(SMOOTH, sightlines=3))
    (quick := scratch / "quick.yaml").write_text("correlation_lengths: []\n")

    @cache
    def measured(root, configs, target="map", turn=0):
        folder = Path(tempfile.mkdtemp(dir=scratch))
        return run(folder, *(root / config for config in configs), targets=[target], root=root).cpu_seconds, folder

    paper = ("config/paper.yaml", smooth)
    orion = ("config/orion.yaml",)
    for root in (old, ROOT):  # to compile the kernels, and fill the caches of fonts and downloads
        measured(root, (tiny,), "all")
        measured(root, ("config/paper.yaml", tiny))
    rows = {
        "paper.yaml, 400 sightlines of 130 stars": (paper, paper, "map"),
        "the default on that field": ((smooth,), (smooth,), "map"),
        "the quick route, against the old default": ((smooth,), (smooth, quick), "map"),
        "the default on a rough field, 80 sightlines of 260 stars": ((rough,), (rough,), "map"),
        "Orion, from stars to report": (orion, orion, "all"),
    }
    for title, (theirs, ours, target) in rows.items():
        turns = [(measured(old, theirs, target, turn), measured(ROOT, ours, target, turn)) for turn in range(ROUNDS)]
        (before, _), (now, folder) = map(min, zip(*turns, strict=True))
        print(f"\n{title}: {now:.1f} CPU-s, against {before:.1f}; a share of {now / before:.2f}")
        print("Each round:", ", ".join(f"{new:.1f} against {former:.1f}" for (former, _), (new, _) in turns))
        print(stages(folder).round(2).to_string(na_rep=""), flush=True)


if __name__ == "__main__":
    release = Path(sys.argv[1] if sys.argv[1:] else ROOT / ".bench/0.1").absolute()
    os.environ.pop("PYTHONPATH", None)  # or both would run this checkout's code
    install(release)
    with tempfile.TemporaryDirectory() as folder:
        compare(Path(folder), release)
