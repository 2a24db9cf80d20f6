import os
import sys

from bayestar_wf.config import load
from bayestar_wf.errors import InputError
from bayestar_wf.sources import fingerprint

try:
    settings = load(config, workflow.configfiles, workflow.workdir_init)
except InputError as error:
    sys.exit(f"Error: {error}")

# A job's parallelism is its `threads`, not a linear algebra library's.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

CATALOG = "results/catalog"
ACCOUNT = "results/tables/account.json"
MAP = "results/maps/map.h5"
PASS_MAPS = [f"results/maps/iteration_{n}.h5" for n in range(len(settings.correlation_lengths) + 1)]
STARS = "results/stars"
SIGHTLINE = "results/diagnostics/sightline.h5"
