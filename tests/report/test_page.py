import io
import shutil

import numpy as np
import pytest
from maps.synthetic import SKIES, lumpy_disk, northern_sky, write_account, write_map
from PIL import Image

from bayestar_wf.config import load
from bayestar_wf.maps.mapfile import MapFile
from bayestar_wf.report import availability, making
from bayestar_wf.report.contents import FIGURES, TABLES
from bayestar_wf.report.explorer import stand_ins
from bayestar_wf.report.figures.sky import draw_totals
from bayestar_wf.report.figures.style import house_style
from bayestar_wf.report.figures.views import views_of
from bayestar_wf.report.page import write_report
from bayestar_wf.sky.footprint import Footprint

HOSTILE = "</script><script>document.title = 'ran'</script> {{ 7 * 7 }} & \"é\""


def page_of(folder, pixels, picture_size=30):
    """A report whose figures are noise, which does not compress, and in which all of a user's text is hostile."""
    path = write_map(folder / "map.h5", pixels, lumpy_disk, 3)
    l, b = (float(angle[0]) for angle in MapFile(path).footprint.centres)
    config = load({"map": str(path), "title": HOSTILE, "patches": [{"name": HOSTILE, "l": l, "b": b}]})
    config = config.model_dump(mode="json")
    inputs = {"final": path, "last": path, "passes": [path], "account": write_account(folder / "account.json", HOSTILE)}
    available = ["final", "last", "passes", "star_table", "sightline"]
    figures, tables = (
        [n for n, e in kind.items() if not availability.obstacle(e, config, available)] for kind in (FIGURES, TABLES)
    )
    noise = np.random.default_rng(0).integers(256, size=(picture_size, picture_size, 3), dtype="u1")
    Image.fromarray(noise).save(png := io.BytesIO(), "png")
    for name in figures:
        (folder / f"{name}.png").write_bytes(png.getvalue())
    for name in tables:
        making.make_table(name, inputs, availability.settings_of(TABLES[name], config), folder / f"{name}.ecsv")
    inputs |= {"figures": folder.glob("*.png"), "tables": folder.glob("*.ecsv")}
    write_report(inputs, config, available, folder / "report.html")
    return folder / "report.html", MapFile(path)


def test_a_large_map_with_large_figures_fits_in_20_mb(tmp_path):
    page, _ = page_of(tmp_path, northern_sky(64), picture_size=1000)
    assert 8e6 < page.stat().st_size < 20e6
    text = page.read_text(encoding="utf-8")
    assert text.count("<script") == 2 and "{{ 7 * 7 }}" in text


@pytest.mark.parametrize("name", ["#1", 'a, "b"', "007", "nan"])
def test_an_apertures_name_survives_its_table(tmp_path, name):
    path = write_map(tmp_path / "map.h5", SKIES["field"]())
    aperture = {"name": name, "l": 204.7, "b": -19.2, "radius": 1}
    making.make_table("clouds", {"final": path}, {"patches": [aperture]}, tmp_path / "clouds.ecsv")
    assert list(making.load_table(tmp_path / "clouds.ecsv")["patch"]) == [name, name]


def test_a_stand_in_is_close_to_the_sightlines_it_stands_for():
    footprint = Footprint(*np.transpose(SKIES["whole_sky"]()))
    rows, position = stand_ins(footprint, 1000)
    assert 250 < len(rows) <= 1000
    np.testing.assert_array_equal(footprint.first_pixels(8)[rows[position]], footprint.first_pixels(8))
    assert len(stand_ins(footprint, 2000)[0]) > 1000
    rows, position = stand_ins(footprint, len(footprint))
    np.testing.assert_array_equal(rows[position], np.arange(len(footprint)))


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    assert program, "Chromium is not on PATH"
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@pytest.mark.system
@pytest.mark.parametrize("sky", ["across_zero", "two_fields", "north_pole", "wide_field"])
def test_in_chromium(tmp_path, browser, sky):
    path, dust = page_of(tmp_path, SKIES[sky]())
    page = browser.new_context(offline=True).new_page()
    problems = []
    requests = []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda message: problems.append(message.text))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    assert page.title() == page.inner_text("h1") == page.inner_text(".warning") == HOSTILE
    assert HOSTILE in page.inner_text("#table-clouds")
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")

    views = views_of(dust.footprint)
    box = page.locator("#sky").bounding_box()
    with house_style():
        figure = draw_totals(dust, views, 6)
    for view, ax in zip(views, figure.axes, strict=True):
        for row in view.rows[[0, len(view.rows) // 3, -1]]:
            l, b = (angle[row] for angle in dust.footprint.centres)
            x, y = (ax.transData + figure.transFigure.inverted()).transform(view.locate(l, b))
            page.click("#sky", position={"x": x * box["width"], "y": (1 - y) * box["height"]})
            about = page.inner_text("#about")
            assert f"Sightline {dust.info['nside'][row]}-{dust.info['healpix_index'][row]} " in about
            total = float(about.split("Total E = ")[1].split()[0])
            assert total == pytest.approx(np.median(dust.samples(np.array([row]))[0, :, -1]), abs=1e-3)
            assert len(page.get_attribute("#profile .median", "points").split()) == 240
    page.hover("#profile")
    assert "68%" in page.inner_text("#readout")
    page.click("#sky", position={"x": 2, "y": 2})
    assert page.inner_text("#about") == "That place is outside the map."
    assert not problems
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
