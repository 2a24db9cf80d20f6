import numpy as np
import pytest
from maps.synthetic import disc, split, write_map

from bayestar_wf.model.grid import MU_EDGES, distance

PIXELS = split(disc(204.7, -19.2, 0.5))


def rough(l, b, random, n_samples):
    """Samples that differ everywhere, so that a value tells which one was read."""
    return np.cumsum(random.exponential(0.02, (len(l), n_samples, len(MU_EDGES))), axis=-1).astype(np.float32)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """A map of two pixel sizes, of which some have not converged and some are reliable nowhere."""
    n = np.arange(len(PIXELS))
    nowhere = np.where(n % 5 == 0, np.nan, 0)
    info = {"converged": n % 4 > 0, "DM_reliable_min": 6.06 + nowhere, "DM_reliable_max": 13.06 + nowhere}
    return write_map(tmp_path_factory.mktemp("adapters") / "bayestar2019.h5", PIXELS, rough, info=info)


@pytest.fixture
def places():
    """l and b in degrees, a third of them outside the map, and distances in kpc at the edges of the bins."""
    random = np.random.default_rng(0)
    l, b = random.normal([204.7, -19.2], 0.33, (240, 2)).T
    return l, b, np.tile(distance(MU_EDGES), 2) / 1000
