# What the rules use to say which code they run, and what they ask of a machine.
#
# A rule also says how it goes to a cluster. Short jobs share a `group` with those that they feed. None of them may read
# every tile, as Snakemake goes through all inputs of a group whenever one of them is made. A `localrule` only links or
# copies files, or may download, which a cluster's nodes often cannot.

from functools import cache
from pathlib import Path

from snakemake.settings.types import DeploymentMethod

from bayestar_wf.running import costs, dropping
from bayestar_wf.running.supervisor import Supervisor
from bayestar_wf.runtime.fingerprints import fingerprint
from bayestar_wf.stages.job import rule_of
from bayestar_wf.stages.tiling import read_tiling

BEFORE_TILES = (
    *("read_catalog", "read_estimates", "fetch_survey", "split_surveys", "match_surveys"),
    *("build_templates", "pixelize"),
)


@cache
def code_version(script, *modules):
    """The fingerprint of a script and all that it imports, and of any `modules` that it loads by name."""
    return fingerprint(workflow.source_path(f"../workflow/scripts/{script}.py"), *modules)


def code_of(script):
    """Snakemake sees no change in a library, so each job has its code's fingerprint among its parameters."""
    return lambda wildcards: code_version(script)


def estimate(name, wildcards, input, threads):
    if name in BEFORE_TILES or settings.map or not Path(TILES, "plan.json").exists():
        size = costs.size_of_files(input, hold_stars=name in BEFORE_TILES)
    else:
        size = costs.size_in_tiling(read_tiling(TILES), wildcards.get("tile"), settings.samples, name.endswith("_joint"))
    return costs.estimate(name, size, threads)


def memory_of(name):
    """MB, from the entry of this name in `costs.COSTS`, the job's size and its attempt."""

    def mem_mb(wildcards, input, threads, attempt):
        return costs.memory_request(estimate(name, wildcards, input, threads), attempt)

    return mem_mb


def minutes_of(name):
    """The time limit, likewise."""

    def runtime(wildcards, input, threads, attempt):
        return costs.time_request(estimate(name, wildcards, input, threads), threads, attempt)

    return runtime


def local_cores():
    """Those of a run on one machine; None on a cluster."""
    on_cluster = workflow.remote_exec or workflow.non_local_exec
    return None if on_cluster else workflow.resource_settings.cores or 1


def tile_threads(wildcards):
    return min(costs.threads_for(tiling(), wildcards.tile, settings.samples, local_cores()), settings.tile_threads)


def joint_threads(wildcards):
    """A block has two chains, so more threads than that would stand idle."""
    return min(costs.joint_threads_for(tiling(), wildcards.tile, local_cores()), settings.tile_threads)


def gridding_priority(wildcards):
    """Where surfaces are dropped, the tiles that are begun are finished before more are gridded."""
    return 0 if settings.keep_work else dropping.sweep_priority(wildcards.tile)


def own_environment(wildcards):
    """Under `--sdm conda`, the environment that Snakemake runs in, since the fingerprints are of the code in it."""
    wanted = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
    return sys.prefix if wanted and Path(sys.prefix, "conda-meta").is_dir() else None


def estimate_job(job):
    """In a module the rules may be renamed, but their logs are not."""
    is_own = job.log and Path(job.log[0]).is_relative_to("logs")
    name = rule_of(Path(job.log[0]).relative_to("logs")) if is_own else ""
    return estimate(name, job.wildcards, job.input, job.threads)


def is_whole_workflow():
    """Whether this is no part of another workflow, whose shell commands and scripts would not be ours to change."""
    root = Path(workflow.snakefile).parents[1]
    return Path(workflow.main_snakefile) in (root / "Snakefile", root / "workflow/Snakefile")


if workflow.is_main_process:
    supervisor = Supervisor(workflow, settings, TILES, estimate_job, forks=is_whole_workflow())
    supervisor.attach()

    onsuccess:
        supervisor.succeeded()

    onerror:
        supervisor.failed()

else:
    workflow.register_resource("report_slots", 1)
