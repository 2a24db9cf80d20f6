"""What the `mist` library costs beside `builtin`: gridding a tile, with its traits and its tables of selection.

python benchmarks/libraries.py
"""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

from runs import run, write_field

from bayestar_wf.simulation.fields import DEPTHS, FIELDS, SOUTHERN_DEPTHS, WISE_DEPTHS
from bayestar_wf.stages.grid_stars import grid_stars

FIELD = replace(FIELDS["cloud"], sightlines=60)
CASES = {
    "`builtin`, 8 bands": (FIELD, "templates: builtin"),
    "`mist`, the same stars": (FIELD, "templates: mist"),
    "`mist`, 13 bands": (replace(FIELD, depths=DEPTHS | SOUTHERN_DEPTHS | WISE_DEPTHS), "templates: mist"),
    "`mist`, Gaia alone": (replace(FIELD, depths=SOUTHERN_DEPTHS, g_limit=20), "bands: [gaia_g, gaia_bp, gaia_rp]"),
}
SETTINGS = {"error_floor": 0.02, "chi2_limit": 5, "r_v": "auto", "pixel_scatter": "auto", "binary_fraction": "auto"}


def seconds(folder):
    start = time.process_time()
    for stars in folder.glob("work/tiles/*.stars.parquet"):
        tile = str(stars).removesuffix("stars.parquet")
        files = {kind: f"{tile}{kind}.h5" for kind in ("sightlines", "subsamples", "limits")}
        grid_stars(files | {"stars": stars, "templates": folder / "work/templates.h5"}, folder / "out.h5", **SETTINGS)
    return time.process_time() - start


print("| Library | CPU-seconds | Over `builtin` |\n|---|---|---|")
first = None
for name, (field, setting) in CASES.items():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        config = write_field(folder, field)
        config.write_text(f"catalog: stars.parquet\n{setting}\n")
        run(folder, config, targets=["work/tiles", "work/templates.h5"])
        if first is None:
            seconds(folder)  # loads the kernels
        took = seconds(folder)
    first = first or took
    print(f"| {name} | {took:.1f} | {took / first:.2f} |", flush=True)
