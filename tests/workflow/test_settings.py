"""Every setting in the schema reruns the jobs that use it, and no others but those that follow them."""

import copy
from functools import reduce

import numpy as np
import pytest
from launching import ROOT
from workflow.graphs import graph, lay_tiles

from bayestar_wf.config import Config
from bayestar_wf.config.loading import setting_names
from bayestar_wf.sky.keys import join_key

NAMES = setting_names()
LEAVES = [name for name in NAMES if not any(other.startswith(f"{name}.") for other in NAMES)]

CORRELATED = "sample_correlated_1 sample_correlated_2 sample_holdout_correlated trace_sightline"
HELD_OUT = "sample_holdout_uncorrelated sample_holdout_correlated sample_holdout_joint score_holdout"
SAMPLING = f"sample_uncorrelated sample_joint {CORRELATED} {HELD_OUT}"
KERNELS = "sample_holdout_correlated score_holdout compare_kernels"
OWN_KERNEL = f"{KERNELS} sample_holdout_joint"
USERS = {
    "catalog": "read_catalog",
    "surveys": "split_surveys",
    "estimates": "read_estimates",
    "base_survey": "read_catalog",
    "gaia_passbands": "read_catalog",
    "region": "fetch_survey",
    "archives": "fetch_survey",
    "columns": "split_surveys",
    "units": "split_surveys",
    "cuts": "split_surveys match_surveys",
    "matching": "match_surveys",
    "parallax_zero_point": "match_surveys",
    "bands": "read_catalog build_templates",
    "templates": "build_templates",
    "band_table": "build_templates",
    "extinction": "build_templates",
    "r_v": "build_templates grid_stars",
    "pixel_scatter": "grid_stars",
    "binary_fraction": "grid_stars",
    "joint": "finish_map estimate_stars count_stars score_holdout convergence",
    "systematic_error": "",
    "error_floor": "grid_stars estimate_stars",
    "chi2_limit": "grid_stars",
    "star_clusters": "grid_stars",
    "outlier_fraction": f"{SAMPLING} estimate_stars count_stars",
    "selection": "pixelize",
    "correlation_lengths": f"sample_correlated_2 trace_sightline assemble_map {OWN_KERNEL}",
    "neighbours": f"pixelize {CORRELATED} {OWN_KERNEL}",
    "samples": f"{SAMPLING} assemble_map",
    "map_samples": "assemble_map assemble_joint_map",
    "star_samples": "estimate_stars",
    "sightline": "trace_sightline",
    "seed": f"{SAMPLING} estimate_stars maser_test star_matches line_fit",
    "tile_nside": "pixelize",
    "tile_stars": "pixelize",
    "tile_threads": "",
    "holdout.fraction": HELD_OUT,
    "holdout.lengths": KERNELS,
    "holdout.neighbours": f"pixelize {KERNELS}",
    "holdout.report": "held_out",
    "map": "take_median clouds cloud_profiles cloud_distances convergence",
    "title": "",
    "patches": "clouds cloud_profiles cloud_slices",
    "figures.max_distance": "face_on projections_3d masers",
    "figures.slice_distance": "cloud_slices",
    "references.map_2d": "residuals_2d",
    "references.min_latitude": "residuals_2d",
    "references.map_3d": "residuals_3d projections_3d",
    "references.stars": "star_matches",
    "references.clouds": "cloud_distances",
    "references.cloud_radius": "cloud_distances",
    "references.masers": "masers maser_test",
    "line_fit": "line_fit",
}
"""For a setting or its group: the rules, figures and tables that use it. The report shows them all."""

BOTH = {"assemble_map", "assemble_joint_map", "gather_stars"}
RECORDERS = {
    **dict.fromkeys(["region", "archives.gaia_release", "cuts", "parallax_zero_point"], BOTH),
    **dict.fromkeys([f"{name}.{survey}" for name in ("columns", "units") for survey in ("ps1", "tmass", "gaia")], BOTH),
    **dict.fromkeys(["columns.wise", "units.wise", "matching.wise_radius", "base_survey", "gaia_passbands"], BOTH),
    **dict.fromkeys(["matching.tmass_radius", "matching.gaia_radius", "bands", "templates", "band_table"], BOTH),
    **dict.fromkeys(["extinction", "r_v", "error_floor", "chi2_limit", "outlier_fraction", "selection"], BOTH),
    **dict.fromkeys(["correlation_lengths", "neighbours", "samples", "seed"], BOTH),
    **dict.fromkeys(["pixel_scatter", "binary_fraction", "star_clusters"], BOTH),
    "star_samples": {"gather_stars"},
    "joint": {"gather_stars"},
    "systematic_error": {"assemble_joint_map"},
}
"""For a setting or its group: the rules that record it as provenance."""

REFERENCE = {"path": "a", "unit": "E"}
COMMON = {
    "templates": {"colors": "a", "luminosity_function": "a"},
    "correlation_lengths": [0.5, 1.5],
    "holdout": {"lengths": [3.0], "neighbours": [8]},
    "patches": [{"name": "a", "l": 1, "b": 1}],
    "references": {"map_2d": REFERENCE, "map_3d": REFERENCE, "clouds": "a", "masers": "a"}
    | {"stars": REFERENCE | {"column": "a", "error_column": "a"}},
}
DOWNLOAD = {"url": "a", "sha256": "0" * 64}
MERGED = {"catalog": DOWNLOAD}
SURVEYS = {"surveys": {"ps1": "a", "tmass": "a", "gaia": "a"}}
REGION = {"region": {"l": 1, "b": 1, "radius": 1}}


def start_for(name):
    """A config in which the setting counts."""
    if name.endswith(".dustmaps"):
        return MERGED | {"references": {name.split(".")[1]: {"dustmaps": "sfd", "unit": "E"}}}
    if name.startswith("surveys."):
        return {"surveys": SURVEYS["surveys"] | {name.split(".")[1]: DOWNLOAD}}
    special = dict.fromkeys(["region.ra", "region.dec"], {"region": {"ra": 1, "dec": 1, "radius": 1}})  # noqa: RUF024
    groups = dict.fromkeys(["surveys", "columns", "units", "cuts", "matching", "parallax_zero_point"], SURVEYS)
    groups |= {"region": REGION, "archives": REGION, "map": {"map": "a"}, "estimates": {"estimates": DOWNLOAD}}
    return special.get(name) or groups.get(name.split(".")[0], MERGED)


def changed(config, name):
    """`config` with another value for the setting."""
    chosen = {"sha256": "1" * 64, "gaia_release": 2, "unit": "A_V", "match": "gaia_id", "tile_nside": 16}
    chosen |= {"bands": ["ps1_g", "ps1_r"], "correlation_lengths": [0.5, 2], "sightline": [45, 1], "map_samples": 5}
    chosen |= {"max_distance": 500, "slice_distance": 500, "extinction": {"ps1_g": 3}, "holdout.lengths": [4]}
    chosen |= {"holdout.neighbours": [40], "r_v": 3.1, "pixel_scatter": 0.1, "binary_fraction": 0.2}
    chosen |= {"min_bands": 3, "min_ps1_bands": 1, "parallax_zero_point": -0.02}
    chosen |= {"base_survey": "ps1", "gaia_passbands": 2}
    if name == "selection.limits":
        return config | {"selection": {"limits": {"ps1_g": [14, 22]}}}
    config, (*groups, leaf) = Config.model_validate(copy.deepcopy(config)).model_dump(mode="json"), name.split(".")
    group = reduce(dict.get, groups, config)
    group = group[0] if isinstance(group, list) else group
    by_type = {bool: lambda old: not old, int: lambda old: old + 1, float: lambda old: old + 0.03}
    by_type[dict] = lambda _: {"ra": "b"}
    group[leaf] = chosen.get(name, chosen.get(leaf)) or by_type.get(type(group[leaf]), lambda _: "b")(group[leaf])
    return config


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    """For a config: what Snakemake keeps of each job, to compare in the next run."""
    folder, known = tmp_path_factory.mktemp("settings"), {}
    (folder / "a").touch()
    (folder / "b").touch()
    for made in ("fetched/ps1", "fetched/tmass", "fetched/gaia", "split"):
        (folder / "work/catalog" / made).mkdir(parents=True)
    lay_tiles(folder, join_key(512, np.arange(16)), [100] * 16)

    def of(config):
        if repr(config) not in known:
            with graph(folder, config, ["all"] if config.get("map") else ["all", "kernel", "work/tiles"]) as workflow:
                kept, jobs = workflow.persistence, [job for job in workflow.dag.jobs if job.output]
                known[repr(config)] = {
                    (job.wildcards.get("name", job.rule.name), job.output[0], *kept._params(job), *kept._input(job))
                    for job in jobs
                }
        return known[repr(config)]

    return of


@pytest.mark.parametrize("name", [name for name in LEAVES if name != "keep_work"])
def test_a_setting_reruns_the_jobs_that_use_it(records, name):
    users = [users for setting, users in USERS.items() if f"{name}.".startswith(f"{setting}.")]
    assert users, f"say in USERS which rules use `{name}`"
    before = COMMON | start_for(name)
    rerun = {record[0] for record in records(changed(before, name)) - records(before)}
    recorders = [rules for setting, rules in RECORDERS.items() if f"{name}.".startswith(f"{setting}.")]
    assert rerun == {*users[0].split(), "write_report"}.union(*recorders)


def test_keep_work_reruns_not_even_the_report(records):
    before = COMMON | MERGED
    assert records(before | {"keep_work": False}) == records(before)


def test_another_last_length_keeps_the_earlier_maps(records):
    before = COMMON | MERGED
    rerun = records(changed(before, "correlation_lengths")) - records(before)
    assert [record[1] for record in rerun if record[0] == "assemble_map"] == ["results/maps/iteration_2.h5"]


def test_scripts_get_settings_only_through_their_params():
    assert not [path for path in (ROOT / "workflow/scripts").glob("*.py") if "snakemake.config" in path.read_text()]
