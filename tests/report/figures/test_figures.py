import re

import h5py
import numpy as np
import pytest
from astropy.table import Table
from maps.synthetic import SKIES, disc, lumpy_disk, thin_clouds, write_map, write_sightline, write_stars
from matplotlib.backends.backend_agg import FigureCanvasAgg

from bayestar_wf.config import load
from bayestar_wf.maps.export import write_healpix
from bayestar_wf.maps.mapfile import MapFile
from bayestar_wf.report import making
from bayestar_wf.report.availability import settings_of
from bayestar_wf.report.contents import FIGURES, TABLES
from bayestar_wf.report.figures import comparisons, learned, passes, selection, sky, stars
from bayestar_wf.report.figures.style import house_style
from bayestar_wf.stages.joint_files import JOINT

CHECKS = ("clouds", "cloud_distances", "star_matches", "line_fit")
PREPARED = {"first", "last", "final", "star_table", "sightline", *CHECKS}
FOLLOW_THE_FOOTPRINT = ["reddening_shells", "face_on", "cloud_slices", "projections_3d", "masers", "star_density"]


def prepare(folder, name):
    """Inputs and a config with which every figure has something to draw."""
    pixels = SKIES[name]()
    dust = lumpy_disk if name == "whole_sky" else thin_clouds
    inputs = {key: write_map(folder / f"{key}.h5", pixels, dust, seed=n) for n, key in enumerate(["first", "last"])}
    inputs |= {"final": inputs["last"], "star_table": folder / "stars", "sightline": write_sightline(folder / "one.h5")}
    listed = Table.from_pandas(write_stars(folder / "stars", pixels).to_pandas()[["l", "b", "e_p50"]][1:60])
    listed["distance"] = 300
    listed["error"] = 0.1
    listed["arm"] = r"$\oops$"
    listed.write(table := str(folder / "listed.csv"))
    write_healpix(MapFile(inputs["first"]), folder / "total.fits", 1e6)
    references = {
        "map_2d": {"path": str(folder / "total.fits"), "column": "P50", "unit": "E"},
        "map_3d": {"path": str(inputs["first"]), "unit": "E"},
        "stars": {"path": table, "column": "e_p50", "error_column": "error", "unit": "E"},
        "clouds": table,
        "masers": table,
    }
    aperture = {"name": r"$\oops$", "l": float(listed["l"][0]), "b": float(listed["b"][0])}
    settings = {"map": table, "references": references, "patches": [aperture], "line_fit": {"burn_in": 0, "steps": 10}}
    return inputs, load(settings).model_dump(mode="json")


def check_labels(figure):
    renderer = FigureCanvasAgg(figure).get_renderer()
    bars = [bar for ax in figure.axes for bar in ax.child_axes]
    assert bars or not any(ax.images for ax in figure.axes)
    assert all(bar.get_ylabel() for bar in bars)
    for ax in figure.axes:
        for label in (ax.get_xlabel(), ax.get_ylabel()):
            assert re.search(r"\(.+\)$|^Stars per bin$|^Autocorrelation$", label)
        box = ax.get_tightbbox(renderer)
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)


def draw(name, inputs, config):
    with house_style():
        figure = making.call(FIGURES[name], inputs, settings_of(FIGURES[name], config))
        check_labels(figure)


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    inputs, config = prepare(folder := tmp_path_factory.mktemp("field"), "across_zero")
    for name in CHECKS:
        inputs[name] = folder / f"{name}.ecsv"
        making.make_table(name, inputs, settings_of(TABLES[name], config), inputs[name])
    return inputs, config


@pytest.mark.parametrize("name", [name for name, entry in FIGURES.items() if set(entry.inputs) <= PREPARED])
def test_each_figure_has_units_and_colour_bars_within_its_frame(field, name):
    draw(name, *field)


@pytest.mark.parametrize("sky_name", ["one_sightline", "north_pole", "two_fields", "whole_sky"])
def test_other_footprints(tmp_path, sky_name):
    inputs, config = prepare(tmp_path, sky_name)
    del inputs["first"]
    for name in FOLLOW_THE_FOOTPRINT:
        draw(name, inputs, config)


def test_each_cloud_is_in_its_own_shell(tmp_path):
    clouds = [(300, 0.4), (700, 0.8), (3000, 1.6), (9000, 3.2)]
    dust = MapFile(write_map(tmp_path / "map.h5", disc(30, 0, 3, 128), clouds=clouds))
    means = [np.ma.mean(ax.images[0].get_array()) for ax in sky.draw_shells(dust).axes + sky.draw_total(dust).axes]
    assert means == pytest.approx([0.4, 0.8, 0, 1.6, 6], rel=0.03)


def test_slices_go_through_the_thickest_cloud(tmp_path):
    last, first = (
        MapFile(write_map(tmp_path / f"{s}.h5", SKIES["field"](), clouds=[(200, 0.1), (s, 0.5)], blur=0))
        for s in (900, 5000)
    )
    axes = np.reshape(passes.draw_slices(last, [], None, first).axes, (4, 3))
    depths = [np.diff([float(s) for s in re.findall(r"(\d+) to (\d+) pc", ax.get_title())[0]])[0] for ax in axes[:, 0]]
    columns = np.array([[ax.images[0].get_array().mean() for ax in row] for row in axes]).T @ depths / 1000
    assert columns == pytest.approx([0.5, 0, 0.5], rel=0.1)


def test_residuals_are_the_map_less_the_reference(tmp_path):
    dust = MapFile(write_map(tmp_path / "map.h5", SKIES["field"](), lambda l, *_: np.full((len(l), 1, 120), 1.0)))
    (tmp_path / "total.csv").write_text("l,b,e\n204.7,-19.2,0.801\n")
    reference = {"path": tmp_path / "total.csv", "dustmaps": None, "column": None, "unit": "E(g-r)", "scale": 1}
    (ax,) = comparisons.draw_residuals_2d(dust, reference, 15).axes
    assert ax.get_legend().get_texts()[1].get_text() == "50th percentile; of all, +0.100 mag"


def test_star_counts(tmp_path):
    dust = MapFile(write_map(tmp_path / "map.h5", SKIES["field"]()))
    table = write_stars(tmp_path / "stars", SKIES["field"]()).to_pandas()
    giants = table["used"] & table["mr_p50"].between(0, 1)
    for figure, n in [(stars.draw_star_density, 2700), (stars.draw_giant_density, giants.sum())]:
        assert figure(dust, tmp_path / "stars").axes[2].images[0].get_array().sum() == n


def test_the_counts_of_many_sightlines_are_thinned_and_say_so(tmp_path):
    with h5py.File(tmp_path / "counts.h5", "w") as file:
        file.update(dict.fromkeys(["predicted", "observed"], np.arange(20_000.0)))
        file.update(dict.fromkeys(["predicted_by_distance", "observed_by_distance"], np.ones(120)))
    figure = selection.draw_star_counts(tmp_path / "counts.h5")
    assert len(figure.axes[1].lines[0].get_xdata()) == 5000
    assert figure.texts[0].get_text() == "Sightlines drawn: 5,000 of 20,000."


def test_so_are_those_of_many_blocks_and_their_distances_can_be_read(tmp_path):
    pixels = disc(30, 0, 1)[:160]
    joint = np.ones(160, JOINT)
    joint["block"] = np.arange(160)
    with h5py.File(write_map(tmp_path / "map.h5", pixels), "r+") as file:
        file.update(joint=joint, star_counts=np.ones((160, 120)))
    with house_style():
        figure = learned.draw_learned(MapFile(tmp_path / "map.h5"))
        ax = figure.axes[-1]
        boxes = [label.get_window_extent(FigureCanvasAgg(figure).get_renderer()) for label in ax.get_xticklabels()]
    assert ax.get_title() == "40 of the 160 blocks"
    assert np.all([box.x0 for box in boxes[1:]] > np.array([box.x1 + 4 for box in boxes[:-1]]))
