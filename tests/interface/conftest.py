import pytest
from maps.synthetic import SKIES, write_map

from bayestar_wf import DustMap


@pytest.fixture
def made(tmp_path):
    """Call it with the arguments of `write_map`, but for the path. It gives the `DustMap`."""

    def made(pixels=None, *arguments, **options):
        path = tmp_path / f"map{len(list(tmp_path.glob('map*.h5')))}.h5"
        return DustMap(write_map(path, pixels or SKIES["field"](), *arguments, **options))

    return made
