"""What large.py prints of a finished field: its cost beside the forecast, and the quality of its map."""

import json
import re

import h5py
import numpy as np
import pandas as pd
import yaml
from seams import blocks_of, seams, tiles_of

from bayestar_wf.config import Config
from bayestar_wf.running import costs
from bayestar_wf.simulation.recovery import Recovery
from bayestar_wf.stages.job import usage_by_rule
from bayestar_wf.stages.tiling import read_tiling

OUTPUTS = {
    "read_catalog": "results/catalog",
    "build_templates": "work/templates.h5",
    "pixelize": "work/tiles",
    "grid_stars": "work/surfaces",
    "sample_uncorrelated": "work/iteration_0",
    "sample_joint": "work/joint",
    "assemble_map": "results/maps/iteration_0.h5",
    "assemble_joint_map": "results/maps/map.h5",
    "trace_sightline": "results/diagnostics/sightline.h5",
    "estimate_stars": "work/stars",
    "gather_stars": "results/stars",
    "count_stars": "work/counts",
    "summarize_selection": "results/diagnostics/selection.h5",
    "take_median": "work/medians",
    "make_table": "results/tables",
    "plot_figure": "results/figures",
    "write_report": "results/report.html",
}
RUN_BY_PLAN = ["read_catalog", "pixelize"]
UNITS = {"s": 1, "min": 60, "h": 3600, "days": 86400, "MB": 1, "GB": 1e3, "TB": 1e6}


def disk(folder, *names):
    """Bytes in these files and folders."""
    files = (file for name in names for file in (folder / name, *(folder / name).rglob("*")))
    return sum(file.stat().st_size for file in files if file.is_file())


def by_rule(folder, tiling):
    """What each rule's jobs logged and wrote, beside the estimates of `costs`."""
    samples = Config.model_fields["samples"].default
    samples = yaml.safe_load((folder / "config.yaml").read_text()).get("samples", samples)
    rows = {}
    for rule, jobs in usage_by_rule(folder / "logs").items():
        sizes = [costs.size_in_tiling(tiling, name, samples, joint=rule == "sample_joint") for name in jobs]
        foreseen = [costs.estimate(rule, size) for size in sizes]
        rows[rule] = {
            "jobs": len(jobs),
            "CPU s": sum(job["cpu_seconds"] for job in jobs.values()),
            "est. s": sum(job.seconds for job in foreseen),
            "peak MB": max(job["peak_mb"] for job in jobs.values()),
            "est. peak": max(job.memory_mb for job in foreseen),
            "disk MB": disk(folder, OUTPUTS[rule]) / 1e6,
            "est. disk": sum(job.disk_bytes for job in foreseen) / 1e6,
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def _seconds(text):
    """From Slurm's [[DAYS-]HOURS:]MINUTES:SECONDS."""
    return sum(
        float(part) * unit for part, unit in zip(re.split("[-:]", text)[::-1], (1, 60, 3600, 86400), strict=False)
    )


def slurm_jobs(folder):
    """Slurm's account of each job, Snakemake included. Its memory is the sum of its steps' peaks, polled every 3 s."""
    jobs = []
    for file in folder.glob("accounts-*.txt"):
        rows = pd.read_csv(file, sep="|", dtype=str)
        for _, own in rows.groupby(rows.JobID.map(lambda step: step.partition(".")[0])):
            job = own.iloc[0]
            rule = re.sub("^rule_|_wildcards_.*", "", str(job.Comment))[:40]
            peak = own.MaxRSS.dropna().str.rstrip("M").astype(float).sum()
            jobs.append((rule, job.State.split()[0], _seconds(job.TotalCPU), peak / float(job.ReqMem.rstrip("M"))))
    return pd.DataFrame(jobs, columns=["rule", "state", "seconds", "share"])


def print_forecast(folder, rules):
    plan = json.loads((folder / "plan.json").read_text())
    rest = rules.drop(RUN_BY_PLAN)
    measured = {
        r"CPU-hours.*\(": ("CPU s", rest["CPU s"].sum()),
        r"Peak memory +about ": ("peak MB", rest["peak MB"].max()),
        r"Disk +about ": ("disk MB", (disk(folder, "work", "results") - plan["bytes"]) / 1e6),
    }
    for start, (name, used) in measured.items():
        number, unit = re.search(start + r"([\d.]+) (\w+)", plan["said"]).groups()
        foreseen = float(number) * UNITS[unit]
        print(f"plan, {name}: {foreseen:,.0f} foreseen, {used:,.0f} measured, {foreseen / used:.2f} times")


def print_quality(folder):
    with h5py.File(folder / "results/maps/map.h5") as file:
        converged = file["pixel_info"]["converged"]
        diagnostics = file["diagnostics"][:]
        _, first_rows = np.unique(file["joint"]["block"], return_index=True)
    retried = diagnostics["attempts"][first_rows] > 1
    print(f"Converged: {converged.mean():.2%}. Retried: {retried.mean():.1%} of {len(retried)} blocks")
    print(f"Effective samples: {np.nanmedian(diagnostics['effective_samples']):.0f} at the median")
    recovery = Recovery.read(folder / "results/maps/map.h5", folder / "truth.h5")
    print("Accuracy:", ", ".join(f"{name} {score:.4f}" for name, score in recovery.scores().items()))
    for name, part_of in (("block", blocks_of(folder)), ("tile", tiles_of(folder))):
        mapped, true = seams(recovery, part_of)
        print(f"Seams: {mapped:.2f} times the difference inside a {name}; in the truth, {true:.2f}")


def report(folder):
    """Print all that was measured, and return the CPU-seconds for each sightline of each part of the work."""
    tiling = read_tiling(folder / "work/tiles")
    size = costs.size_in_tiling(tiling, None, 100)
    rules = by_rule(folder, tiling)
    print(f"{size.stars:,} stars, {size.sightlines:,.0f} sightlines, {len(tiling)} tiles")
    print(f"\n{rules.round(1).to_string()}\n")
    print_forecast(folder, rules)

    jobs = slurm_jobs(folder)
    print(f"\nGreatest memory over the request:\n{jobs.groupby('rule').share.max().to_string(header=False)}")
    print(f"Slurm's jobs: {jobs.state.value_counts().to_dict()}")
    ended = [line for line in (folder / "nodes.log").read_text().splitlines() if "exceeded memory limit" in line]
    print("Ended for memory:", *ended or ["none"], sep="\n  ")
    print()
    print_quality(folder)

    completed = jobs.state == "COMPLETED"
    logged_in_slurm = rules["CPU s"].drop([*RUN_BY_PLAN, "build_templates"]).sum()
    # This includes any job that was repeated, as the kill came before the run had seen its end.
    overhead = jobs.seconds[completed].sum() - logged_in_slurm
    seconds = {
        "the jobs, as logged": rules["CPU s"].sum(),
        "Snakemake, within Slurm's jobs": overhead,
        "Snakemake's main process": np.loadtxt(folder / "main_seconds.txt").sum(),
    }
    seconds["all three"] = sum(seconds.values())
    print(f"Snakemake adds {overhead / completed.sum():.1f} CPU-s to a job, on average", flush=True)
    return {what: total / size.sightlines for what, total in seconds.items()}
