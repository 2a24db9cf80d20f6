import os
import sys

from bayestar_wf.config import load
from bayestar_wf.errors import InputError
from bayestar_wf.sources import fingerprint

try:
    settings = load(config, workflow.configfiles, workflow.workdir_init)
except InputError as error:
    sys.exit(f"Error: {error}")
if not (settings.catalog or settings.surveys or settings.region or settings.map):
    sys.exit("Error: The config names no input; set `catalog`, `surveys`, `region` or `map` in a --configfile.")

# A job's parallelism is its `threads`, not a linear algebra library's.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

CATALOG = "results/catalog"
ACCOUNT = "results/tables/account.json"
MAP = "results/maps/map.h5"
PASS_MAPS = [f"results/maps/iteration_{n}.h5" for n in range(len(settings.correlation_lengths) + 1)]
STARS = "results/stars"
SELECTION = "results/diagnostics/selection.h5"
LIMITS = "results/tables/limits.csv"
KERNEL = "results/tables/kernel.csv"
SIGHTLINE = "results/diagnostics/sightline.h5"
