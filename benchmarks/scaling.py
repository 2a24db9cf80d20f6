"""How CPU time and memory grow with a field's area, and how well `bayestar-wf plan` foresees them.

python benchmarks/scaling.py [SIGHTLINES [FIELD]] runs the whole workflow, with default settings and one core, on a
simulated field and on one of ten times its area. Run the workflow once before, so that the kernels are compiled.
"""

import resource
import sys
import tempfile
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from running import snakemake

from bayestar_wf.jobs import read_usage
from bayestar_wf.running import costs
from bayestar_wf.simulation.fields import FIELDS
from bayestar_wf.simulation.survey import simulate
from bayestar_wf.stars.templates import build_templates
from bayestar_wf.tiles.plan import read_plan


def disk(folder):
    """Bytes, counting a file with two names once."""
    return sum({file.stat().st_ino: file.stat().st_size for file in folder.rglob("*") if file.is_file()}.values())


def measure(folder, field):
    """Print each rule's cost beside its estimate. Return the run's CPU time, and the memory of its largest job."""
    simulate(field, build_templates()).save(folder)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    snakemake(folder, {"catalog": "stars.parquet"})
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    plan, rules = read_plan(folder / "work/tiles"), defaultdict(list)
    for log in sorted((folder / "logs").rglob("*.log")):
        rule, used = log.relative_to(folder / "logs").parts[0].removesuffix(".log"), read_usage(log)
        guess = costs.estimate(rule, costs.size_in_plan(plan, log.stem, 100))
        rules[rule].append((used["cpu_seconds"], guess.seconds, used["peak_mb"], guess.memory_mb, guess.disk_bytes))

    size, jobs = costs.size_in_plan(plan, None, 100), np.concatenate(list(rules.values()))
    print(f"\n{size.stars:,} stars, {size.sightlines:,.0f} sightlines, {len(plan)} tiles")
    print(f"{'rule':22}{'jobs':>5}{'CPU s':>9}{'foreseen':>9}{'peak MB':>9}{'foreseen':>9}")
    for rule, rows in (rules | {"all": jobs}).items():
        figures = (*np.sum(rows, axis=0)[:2], *np.max(rows, axis=0)[2:4])
        print(f"{rule:22}{len(rows):5}" + "".join(f"{figure:9.1f}" for figure in figures))
    for part in sorted(path for path in [*folder.glob("work/*"), *folder.glob("results/*")] if path.is_dir()):
        print(f"{part.relative_to(folder)!s:22}{disk(part) / size.stars:9.0f} bytes a star")
    print(f"Disk: {disk(folder) / 1e6:.0f} MB, foreseen {jobs[:, 4].sum() / 1e6:.0f}", flush=True)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, jobs[:, 2].max()


if __name__ == "__main__":
    sightlines, name = int(sys.argv[1]) if sys.argv[1:] else 100, sys.argv[2] if sys.argv[2:] else "cloud"
    with tempfile.TemporaryDirectory() as scratch:
        small, large = (
            measure(Path(scratch, str(n)), replace(FIELDS[name], sightlines=n)) for n in (sightlines, 10 * sightlines)
        )
    for what, one, other in zip(("CPU seconds", "MB in the largest job"), small, large, strict=True):
        print(f"{what}: {one:.0f} and {other:.0f}, {other / one:.2f}-fold")
