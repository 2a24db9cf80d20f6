"""Each fault that `running/unpublished.py` mends, in a toy workflow: with Snakemake alone, and under the supervisor.

If a test of Snakemake alone fails, a release has mended the fault, and the cure can go. If another does, the cure needs
mending. test_sharing.py does the same for the locks and for a dead run's jobs.
"""

import pytest
from launching import forked_snakemake

SNAKEFILE = """
rule last:
    input: "middle"
    output: "last"
    shell: "cp {input} {output}; echo last >> ran"

rule middle:
    input: lambda wildcards: f"{checkpoints.tiles.get().output[0]}/a"
    output: "middle"
    params: value=config["value"]
    shell: "test ! -e broken; echo {params.value} > {output}; echo middle >> ran"

checkpoint tiles:
    output: directory("tiles")
    params: version=config["version"]
    shell: "mkdir {output}; echo same > {output}/a; echo tiles >> ran"

if config["supervised"]:
    from bayestar_wf.config import Config
    from bayestar_wf.running import costs, supervisor

    supervisor.is_whole = lambda *_: True
    supervisor.Supervisor(workflow, Config(), "tiles", lambda job: costs.estimate("", costs.Size())).attach()
"""

MODES = {"alone": [], "supervised": [], "supervised and quiet": ["--quiet", "progress"]}


def run(folder, mode, value=1, version=1):
    """The jobs that ran, and what was printed."""
    (folder / "Snakefile").write_text(SNAKEFILE)
    (folder / "ran").write_text("")
    config = [f"value={value}", f"version={version}", f"supervised={mode != 'alone'}"]
    done = forked_snakemake(folder, ["-c1", "--scheduler", "greedy", *MODES[mode], "--config", *config])
    assert done.returncode == (folder / "broken").exists(), done.stdout
    return (folder / "ran").read_text().split(), done.stdout


@pytest.mark.parametrize("mode", MODES)
def test_what_snakemake_reruns_and_what_it_should(tmp_path, mode):
    assert run(tmp_path, mode)[0] == ["tiles", "middle", "last"]

    # A checkpoint runs again, and gives the same files.
    assert run(tmp_path, mode, version=2)[0] == (["tiles", "last"] if mode == "alone" else ["tiles"])

    # A job fails with a new setting, so that what follows from it is out of date.
    (tmp_path / "broken").touch()
    run(tmp_path, mode, value=2, version=2)
    (tmp_path / "broken").unlink()
    assert run(tmp_path, mode, value=2, version=2)[0] == ([] if mode == "alone" else ["middle", "last"])

    if mode != "alone":
        assert "All is up to date" in run(tmp_path, mode, value=2, version=2)[1]
