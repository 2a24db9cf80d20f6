from dataclasses import replace

import h5py
import numpy as np
from launching import snakemake

from bayestar_wf.simulation.fields import FIELDS
from bayestar_wf.simulation.survey import simulate
from bayestar_wf.stages.likelihoods import open_likelihoods
from bayestar_wf.stages.selection_tables import Table, TileSelection
from bayestar_wf.stages.tiling import read_tiling
from bayestar_wf.stars.templates import make_templates


def test_stored_tables_are_read_and_equal_those_made_for_surfaces_without_them(tmp_path, monkeypatch):
    simulate(replace(FIELDS["cloud"], sightlines=2), make_templates()).save(tmp_path)
    settings = {"catalog": str(tmp_path / "stars.parquet"), "samples": 10}
    snakemake(tmp_path, settings, "--", "results/maps/iteration_0.h5")
    work = tmp_path / "work"
    tile = next(iter(read_tiling(work / "tiles")))
    files = {kind: work / f"tiles/{tile}.{kind}.h5" for kind in ("sightlines", "limits")}
    files |= {"surfaces": work / f"surfaces/{tile}.h5", "templates": work / "templates.h5"}

    def first_sightline():
        with open_likelihoods(files, 0.01) as likelihoods:
            return likelihoods.listed(0), likelihoods.ridge(0)

    with monkeypatch.context() as patch:
        patch.delattr(TileSelection, "table")
        stored = first_sightline()
    with h5py.File(files["surfaces"], "a") as file:
        for name in Table._fields:
            del file[name]
    for read, made in zip(stored, first_sightline(), strict=True):
        assert read.any()
        np.testing.assert_array_equal(read, made)
