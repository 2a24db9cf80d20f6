import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of reference inputs and results."""
    folder = os.environ.get("BAYESTAR_WF_DATA")
    if not folder:
        pytest.skip("needs the reference data: set BAYESTAR_WF_DATA to its folder")
    return Path(folder).absolute()


@pytest.fixture
def figures(request):
    """Call it with what a test measured, which `pytest -rP` then shows."""
    return lambda **values: print(request.node.name, *(f"{name}={value:.4g}" for name, value in values.items()))
