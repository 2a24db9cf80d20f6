"""`bayestar-wf init`, `plan` and `run`, and the package as it is installed."""

import re
import shlex
import shutil
import site
import subprocess
import sys
import venv

import h5py
import nbformat
import numpy as np
import pytest
import run_notebook
import yaml
from astropy.table import Table
from launching import ROOT

from bayestar_wf.cli import main
from bayestar_wf.config import Config
from bayestar_wf.config.loading import setting_names
from bayestar_wf.running.launch import read_arguments
from workflow import strip


def test_init_explains_every_setting_at_its_default(tmp_path, capsys):
    assert main(["init", str(tmp_path / "new")]) == 0
    text = (tmp_path / "new/config.yaml").read_text()
    assert yaml.safe_load(text) == {"catalog": "stars.parquet"}
    shown = yaml.safe_load(re.sub(r"(?m)^# ", "", text))
    assert list(shown) == list(Config.model_fields)
    assert set(shown["region"]) == {name[7:] for name in setting_names() if name.startswith("region.")}
    # Groups that are absent by default show their members instead.
    shown |= {"catalog": None, "surveys": None, "region": None}
    shown["references"] |= dict.fromkeys(["map_2d", "map_3d", "stars"])
    assert Config.model_validate(shown) == Config()

    assert main(["init", str(tmp_path / "new")]) == 1
    assert "already exists" in capsys.readouterr().err


@pytest.fixture
def options(tmp_path, monkeypatch):
    monkeypatch.chdir(strip.prepare(tmp_path))
    return lambda line: read_arguments(shlex.split(line))[1]


def test_the_old_cluster_flags_mean_what_they_did(options):
    queue = options("--cluster 'qsub -l a=b' --cluster-status=./status -j 7")
    assert (queue.executor, str(queue.jobs), queue.retries) == ("cluster-generic", "7", 2)
    assert (queue.cluster_generic_submit_cmd, queue.cluster_generic_status_cmd) == ("qsub -l a=b", "./status")

    slurm = options("'--cluster=sbatch --mem-per-cpu=4G'")
    assert re.fullmatch(r"sbatch --parsable .*runtime.* --mem-per-cpu=4G", slurm.cluster_generic_submit_cmd)
    assert "--mem=" not in slurm.cluster_generic_submit_cmd
    assert options("--slurm").executor == "slurm"


def test_a_setting_on_the_command_line_changes_the_directory_s_config(options, tmp_path):
    (tmp_path / "field").mkdir()
    (tmp_path / "field/config.yaml").write_text("catalog: stars.parquet\n")
    assert list(map(str, options("--directory field --config map_samples=5").configfile)) == ["field/config.yaml"]
    assert not options("--directory field --config seed=1 catalog=others.csv").configfile


def test_a_user_s_profile_prevails_over_the_workflow_s(options, tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/config.yaml").write_text("executor: slurm\nretries: 5\n")
    chosen = options("--profile site")
    assert (chosen.retries, chosen.latency_wait) == (5, 60)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--configfile absent.yaml", "absent.yaml does not exist; check the path"),
        ("--configfile config/paper.yaml map", "write `-- map` at the end"),
        ("--directory elsewhere", "bayestar-wf init"),
        ("--coers 2", "unrecognized arguments: --coers"),
    ],
)
def test_bad_arguments_get_one_sentence(line, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["run", *line.split()]) == 1
    (said,) = capsys.readouterr().err.splitlines()
    assert message in said


def test_plan_counts_the_work_and_does_none_of_it(tmp_path, unbroken):
    said = subprocess.check_output(strip.command("plan", "map"), cwd=strip.prepare(tmp_path), stderr=subprocess.STDOUT)
    rows = dict(re.findall(r"(?m)^(\S.{11}) (.*)", said.decode()))
    rows = {name.strip(): value for name, value in rows.items()}
    assert strip.ran(tmp_path) == {"read_catalog", "pixelize"}
    assert (rows["Stars"], rows["Sightlines"], rows["Tiles"]) == ("180", "12", "3")
    assert int(rows["Jobs to run"]) == len(list((unbroken / "logs").rglob("*.log"))) - 2
    assert {"CPU-hours", "Peak memory", "Disk"} < set(rows)


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.fixture
def home(origin, tmp_path, monkeypatch):
    """An environment in which the package is installed from the test's `origin`, whose source is then deleted."""
    monkeypatch.delenv("PYTHONPATH", raising=False)
    source = tmp_path / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "tests", "demo", "orion", "work"))
    git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@localhost")
    for words in (["init", "-q"], ["add", "."], ["commit", "-qm", "Test"]):
        run(*git, *words)
    pip, offline = (sys.executable, "-m", "pip", "-q"), ("--no-deps", "--no-index", "--no-build-isolation")
    package = f"git+file://{source}"
    if origin == "wheel":
        run(*pip, "wheel", *offline, "--wheel-dir", tmp_path, source)
        (package,) = tmp_path.glob("*.whl")

    # A new environment, which borrows this one's libraries but not its link to the checkout.
    home = tmp_path / "my env"
    venv.create(home)
    (packages,) = home.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    run(*pip, "--python", home / "bin/python", "install", *offline, "--ignore-installed", package)
    shutil.rmtree(source)
    return home


@pytest.mark.fields
@pytest.mark.parametrize("origin", ["wheel"])
def test_installed_outside_the_checkout_it_runs_the_notebook(home, tmp_path, data, monkeypatch, figures):
    (folder := tmp_path / "my notebook").mkdir()
    shutil.copy(data("gaia/ngc103.csv"), folder)
    run(home / "bin/python", "-m", "ipykernel", "install", "--prefix", home)
    monkeypatch.setenv("JUPYTER_PATH", str(home / "share/jupyter"))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read(run_notebook.NOTEBOOK, as_version=4)
    kept = "import sys; members.write('members.ecsv'); print(sys.modules['bayestar_wf'].__file__)"
    notebook.cells.append(nbformat.v4.new_code_cell(kept))
    run_notebook.execute(notebook, folder)

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [output.get("data", {}) for output in outputs]
    assert outputs[-1].text.startswith(str(home))
    assert sum("image/png" in data for data in shown) == 2
    assert any("<caption>DustMap" in data.get("text/html", "") for data in shown)
    assert any("Sightlines   40" in output.text for output in outputs if output.get("name") == "stdout")
    # The top of a young cluster's main sequence has B stars, whose BP − RP is about −0.1.
    members = Table.read(folder / "members.ecsv")
    colour = np.ma.median(members["gaia_bp_rp_0"][members["Gmag"] < 14.5])
    figures(colour=colour)
    assert len(members) > 200 and -0.2 < colour < 0.0


@pytest.mark.fields
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_installed_outside_the_checkout_it_maps_orion(home, tmp_path, orion):
    (packages,) = home.glob("lib/*/site-packages")
    folder = tmp_path / "my maps"
    folder.mkdir()
    arguments = ("--configfile", "config/orion.yaml", "--config", "samples=10", "--", "map")
    run(home / "bin/bayestar-wf", "run", *arguments, cwd=folder)
    assert (packages / "bayestar_wf/stars/mist/table.npz").exists()
    assert str(packages) in run(home / "bin/python", "-c", "import bayestar_wf; print(bayestar_wf.__file__)")
    with h5py.File(folder / "results/maps/map.h5") as file:
        assert (len(file["pixel_info"]), file["pixel_info"]["n_stars"].sum()) == (15, 1642)
        assert file.attrs["correlation_length"] > 0
        assert file["best_fit"][:, -1].mean() > 0.1
