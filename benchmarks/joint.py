"""What the joint pass costs beside the rest of the map, on `cloud` and on four times its area, and the seams there.

python benchmarks/joint.py [FIELD]. Run it on an idle machine, with the kernels compiled; it takes about 8 minutes.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from runs import run, write_field
from seams import blocks_of, seams

from bayestar_wf.simulation.fields import FIELDS
from bayestar_wf.simulation.recovery import Recovery
from bayestar_wf.stages.job import usage_by_rule

if __name__ == "__main__":
    small = FIELDS[sys.argv[1] if sys.argv[1:] else "cloud"]
    for field in (small, replace(small, sightlines=4 * small.sightlines)):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            whole = run(folder, write_field(folder, field))
            usage = usage_by_rule(folder / "logs")
            jobs = [*usage["sample_joint"].values(), *usage["assemble_joint_map"].values()]
            seconds = sum(job["cpu_seconds"] for job in jobs)
            rest = whole.cpu_seconds - seconds
            peak = max(job["peak_mb"] for job in jobs)
            print(f"{field.sightlines} sightlines: {seconds:.0f} CPU-s, {seconds / rest:.2f} of the rest, {peak} MB")
            print({rule: round(sum(job["cpu_seconds"] for job in own.values())) for rule, own in usage.items()})
            if field is not small:
                recovery = Recovery.read(folder / "results/maps/map.h5", folder / "truth.h5")
                ratios = seams(recovery, blocks_of(folder))
                print("Seams: {:.2f} times the difference inside a block; in the truth, {:.2f}".format(*ratios))
