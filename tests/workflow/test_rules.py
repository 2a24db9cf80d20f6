"""What each rule says of its code, and asks of a machine."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from launching import ROOT, forked_snakemake, snakemake
from workflow.graphs import graph, lay_tiles

from bayestar_wf.report.availability import source_of
from bayestar_wf.report.contents import FIGURES, TABLES
from bayestar_wf.running import costs
from bayestar_wf.runtime import fingerprints
from bayestar_wf.sky.keys import join_key
from bayestar_wf.stages.job import rule_of

CORRELATED = [f"sample_correlated_{n}" for n in "1234"]


@pytest.fixture
def planned(tmp_path):
    """A folder with a small tile and a large one."""
    (tmp_path / "stars.csv").touch()
    lay_tiles(tmp_path, join_key(512, np.r_[:8, 4096:8192]), [100] * (8 + 4096), tile_stars=10**7)
    return tmp_path


@pytest.mark.parametrize(
    ("file", "users"),
    [
        ("sightlines/covariance.py", {"grid_stars", "sample_uncorrelated", *CORRELATED}),
        ("joint/hops.py", {"sample_joint"}),
        ("report/figures/stars.py", {"star_density"}),
    ],
)
def test_changed_code_reruns_the_jobs_that_import_it(planned, monkeypatch, file, users):
    def versions():
        fingerprints._read.cache_clear()
        figures = [f"results/figures/{name}.png" for name in ("face_on", "star_density")]
        with graph(planned, {"catalog": "stars.csv"}, ["map", "work/tiles", *figures]) as workflow:
            jobs = [job for job in workflow.dag.jobs if job.rule.name not in ("estimate_stars", "gather_stars")]
            return {(job.wildcards.get("name", job.rule.name), *workflow.persistence._params(job)) for job in jobs}

    before, read = versions(), Path.read_bytes
    with monkeypatch.context() as patch:
        patch.setattr(
            Path, "read_bytes", lambda path: read(path) + b"ANOTHER = 1" * (path == fingerprints.PACKAGE / file)
        )
        after = versions()
    assert versions() == before
    assert {job[0] for job in after - before} == users


def test_a_larger_tile_and_a_retry_ask_for_more(planned):
    with graph(planned, {"catalog": "stars.csv"}, ["map"], cores=4) as workflow:
        jobs = {job.wildcards.tile: job for job in workflow.dag.jobs if job.rule.name == "grid_stars"}
        small, large = jobs["8-0"], jobs["8-1"]
        assert (small.threads, large.threads) == (1, 4)
        first = large.resources
        assert first.mem_mb > small.resources.mem_mb and first.runtime > small.resources.runtime
        large.attempt = 2
        assert (large.resources.mem_mb, large.resources.runtime) == (2 * first.mem_mb, 2 * first.runtime)


def test_dense_tiles_are_split_to_about_the_cost_of_the_rest(tmp_path):
    sparse, dense = join_key(256, np.arange(1024, 21 * 1024)), join_key(1024, np.arange(16384))
    plan = lay_tiles(tmp_path, np.r_[dense, sparse], [400] * len(dense) + [35] * len(sparse))
    seconds = [costs.estimate("sample_correlated", costs.size_in_tiling(plan, tile, 100)).seconds for tile in plan]
    whole = costs.estimate("sample_correlated", costs.Size(400 * len(dense), len(dense))).seconds
    assert max(seconds) < 10 * np.median(seconds) < whole


@pytest.mark.parametrize(
    "source",
    [{"catalog": "stars.csv"}, {"region": {"l": 1, "b": 1, "radius": 1}}],
    ids=["catalog", "region"],
)
def test_each_rule_names_its_own_code_costs_and_log(planned, source):
    with graph(planned, source, ["work/templates.h5"]) as workflow:
        rules = [rule for rule in workflow.rules if rule.script]
        assert len(rules) > 20
        for rule in rules:
            script = Path(rule.script).stem
            shared = {"sample": rule.name.startswith("sample_"), "sample_joint": rule.name == "sample_holdout_joint"}
            assert script == rule.name or shared[script]
            assert rule_of(Path(rule.log[0]).relative_to("logs")) == rule.name
            wildcards = SimpleNamespace(name={"make_table": "clouds"}.get(rule.name, "face_on"))
            entry = {"make_table": TABLES, "plot_figure": FIGURES}.get(rule.name)
            makers = [source_of(entry[wildcards.name])] if entry else []
            assert rule.params.code(wildcards) == fingerprints.fingerprint(
                ROOT / f"workflow/scripts/{script}.py", *makers
            )
            assert {"mem_mb", "runtime"} <= set(rule.resources)


@pytest.mark.parametrize("snakefile", ["Snakefile", "workflow/Snakefile"])
def test_snakemake_s_linter_finds_nothing(snakefile, tmp_path):
    done = forked_snakemake(ROOT, ["--snakefile", snakefile, "--directory", str(tmp_path), "--lint"])
    assert done.returncode == 0 and "in a good condition" in done.stdout, done.stdout


def test_the_catalogue_s_snakefile_has_the_same_default_target(planned):
    def outputs(snakefile):
        with graph(planned, {"catalog": "stars.csv"}, [], snakefile=ROOT / snakefile) as workflow:
            return {file for job in workflow.dag.jobs for file in job.output}

    assert outputs("workflow/Snakefile") == outputs("Snakefile") > {"results/report.html"}


def test_a_config_without_stars_gets_one_sentence(tmp_path):
    done = snakemake(tmp_path, {"seed": 1}, check=False)
    assert done.returncode == 1
    assert "Error: The config names no input" in done.stdout and "Traceback" not in done.stdout
