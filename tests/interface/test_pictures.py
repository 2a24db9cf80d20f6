import astropy.units as u
import matplotlib.pyplot as plt
import numpy as np
import pytest
from interface.places import B, L, at
from maps.synthetic import SKIES, disc, write_map

from bayestar_wf import DustMap, InputError
from bayestar_wf.sky.footprint import Footprint, merged


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def test_a_profile_shows_the_median_the_samples_and_what_is_unreliable(made):
    dust = made()
    ax = dust.plot_profile(at(), "A_V")
    ax.figure.canvas.draw()
    *samples, median = (line.get_ydata() for line in ax.lines)
    np.testing.assert_array_equal(median, dust.profile(at(), "A_V")["p50"])
    np.testing.assert_array_equal(np.transpose(samples), dust.samples(at(L, B, dust.distances.value), "A_V").value)
    assert [text.get_text() for text in ax.get_legend().texts] == ["samples", "68%", "median", "unreliable"]
    assert ax.get_ylabel() == "$A_V$ (mag)"


@pytest.mark.parametrize("sky", ["field", "across_zero", "north_pole", "many_fields"])
def test_the_sky_shows_every_sightline_s_median(made, sky):
    dust = made(SKIES[sky](), clouds=[(300, 0.3)], blur=0)
    _, given = plt.subplots()
    ax = dust.plot_sky(0.5 * u.kpc, ax=given)
    image = ax.images[0].get_array().compressed()
    if sky == "many_fields":
        (dots,) = ax.collections
        image = dots.get_array()
    l, b = Footprint(*np.transpose(SKIES[sky]())).centres
    medians = set(dust.query(at(l, b, 500))["p50"])
    assert ax is given and set(image) <= medians and len(set(image)) >= (9 if sky == "many_fields" else len(medians))
    assert ax.get_title() == "Out to 500 pc"
    assert sky == "many_fields" or dust.plot_sky(20 * u.kpc).get_title().endswith("hatched where unreliable")


def test_overlapping_maps_are_drawn_as_one(made):
    parts = [disc(L, B, 0.5), disc(L + 1, B, 1, 128)]
    footprints = [Footprint(*np.transpose(pixels)) for pixels in parts]
    both = merged(footprints)
    l, b = np.random.default_rng(0).normal([L, B], 1, (5000, 2)).T
    assert not both.overlaps()
    assert np.array_equal(both.rows(l, b) >= 0, (footprints[0].rows(l, b) >= 0) | (footprints[1].rows(l, b) >= 0))
    left, right = DustMap([made(pixels) for pixels in parts]).plot_sky(1 * u.kpc).get_xlim()
    assert left > L + 1.9 and right < L - 0.5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda dust: dust.plot_profile(at(0, 0)), r"no sightline at \(l, b\) = \(0.00°, 0.00°\)"),
        (lambda dust: dust.plot_profile(at([L, L], B)), "in one direction, not 2"),
        (lambda dust: dust.plot_sky(1 * u.kpc, color="red"), "intrinsic BP − RP, and cannot be 'red'"),
        (lambda dust: dust.plot_sky(500), r"give a length, as in 1 \* u.kpc"),
        (lambda dust: dust.plot_sky(1 * u.kpc, "V"), "cannot be given in the unit 'V'"),
    ],
)
def test_a_wrong_call_leaves_no_empty_figure(made, call, message):
    with pytest.raises(InputError, match=message):
        call(made())
    assert not plt.get_fignums()


def test_a_notebook_gets_a_summary_in_which_a_path_stays_text(tmp_path):
    pixels = SKIES["field"]()
    path = write_map(tmp_path / "<script>.h5", pixels, info={"converged": np.arange(len(pixels)) % 2})
    page = DustMap(path)._repr_html_()
    assert "<script>" not in page and "&lt;script&gt;.h5" in page
    for fact in (f"{len(pixels)}, of 6.9′", "(204.7", "from 158 to 3,981 pc", f"{len(pixels) // 2 / len(pixels):.1%}"):
        assert fact in page
