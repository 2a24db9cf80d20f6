import fcntl
import os
import shutil
import tempfile
from pathlib import Path

# Before NumPy loads. The threads of its linear algebra would spin while idle, against the other workers.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from fetch_data import public_files
from launching import ROOT, snakemake

from workflow import strip

DATA = Path(os.environ.get("BAYESTAR_WF_DATA") or ROOT / "data").absolute()
PUBLIC = public_files()

# Importing mwdust creates its data folder, which is otherwise in the home folder.
os.environ["DUST_DIR"] = tempfile.gettempdir()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Put the short runs over fields after the long ones, so that the workers end together."""
    config.all_tests = list(items)  # before `-m` chooses among them
    short = (ROOT / "tests/catalogs", ROOT / "tests/cli")
    items.sort(key=lambda item: bool(item.get_closest_marker("fields")) and item.path.parent in short)


@pytest.fixture
def data(request, monkeypatch):
    """Call it with a file's place in the data folder. It gives the path, or skips the test if the file is absent.

    The workflow looks in the same folder before it downloads anything. Only a `private` test may ask for a file that
    `make data` does not fetch.
    """
    monkeypatch.setenv("BAYESTAR_WF_DATA", str(DATA))

    def find(name):
        assert name in PUBLIC or request.node.get_closest_marker("private"), f"tools/data.yaml does not list {name}"
        if not (DATA / name).exists():
            cure = "run `make data`" if name in PUBLIC else "it is private, so `make data` cannot fetch it"
            pytest.skip(f"needs {name} in {DATA}: {cure}")
        return DATA / name

    return find


@pytest.fixture
def orion(data):
    """The file of real stars that config/orion.yaml names."""
    (name,) = (name for name in PUBLIC if name.startswith("orion/"))
    return data(name)


@pytest.fixture
def published_templates(data):
    """The files behind `templates: published`, which config/paper.yaml sets."""
    return [data(name) for name in PUBLIC if name.startswith("templates/")]


@pytest.fixture
def figures(request):
    """Call it with what a test measured, which `pytest -rP` then shows."""
    return lambda **values: print(request.node.name, *(f"{name}={value:.4g}" for name, value in values.items()))


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """The folder of a local run on the strip, shared by all of pytest's workers."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "unbroken"
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "results/maps/map.h5").exists():
            snakemake(strip.prepare(folder), strip.SETTINGS, "map")
    return folder


@pytest.fixture
def finished(unbroken, tmp_path):
    """A copy of that run, without its logs."""
    folder = shutil.copytree(unbroken, tmp_path / "run")
    strip.ran(folder)
    return folder
