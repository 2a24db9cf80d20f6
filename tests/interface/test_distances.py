"""The distance of a star whose reddening is known."""

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from interface.places import B, L, at, coarsened, levels, ramp, scattered, with_traits
from maps.synthetic import lumpy_disk
from scipy.stats import norm

from bayestar_wf import InputError
from bayestar_wf.maps.inverse import LEAST_VARIANCE, likelihoods
from bayestar_wf.model.grid import distance, distance_modulus


@pytest.mark.parametrize("e", [0.1, 0.7, 2.0])
def test_it_is_the_plain_posterior_with_a_prior_flat_in_mu(made, e):
    dust = made(None, ramp, n_samples=30)
    mu = np.linspace(4, 19, 6000)
    model = np.linspace(0.9, 1.1, 30)[:, None] * np.minimum(distance(mu), 3000) / 1000
    passed = np.cumsum(norm.pdf(e, model, 0.08).sum(axis=0))
    expected = distance(np.interp([0.16, 0.5, 0.84], passed / passed[-1], mu))
    answer = dust.distance_to(at(), e, 0.08)
    np.testing.assert_allclose(levels(answer)[:, 0], expected, rtol=0.01)
    assert answer["p50"].unit == answer["error"].unit == u.pc


@pytest.mark.parametrize("n_bins", [2, 31, 32, 120])
def test_the_kernel_is_the_plain_sum_of_gaussians(n_bins):
    random = np.random.default_rng(0)
    jumps = random.exponential(2 / n_bins, (3, 7, n_bins))
    which = np.array([2, 0, 2, 1])
    e, e_error, f = np.array([[2, 1.5, 2.5, 0], [0.1, 0, 0.3, 0], [0, 0.1, 0.2, 0]])
    profiles = np.cumsum(jumps, axis=-1)
    found = likelihoods(profiles.astype(np.float32), which, e, e_error, f)
    for star, row in enumerate(which):
        mean = profiles[row] - jumps[row] / 2
        sigma = np.sqrt(jumps[row] ** 2 / 12 + (f[star] * mean) ** 2 + e_error[star] ** 2 + LEAST_VARIANCE)
        plain = norm.pdf(e[star], mean, sigma).sum(axis=0)
        np.testing.assert_allclose(found[star] / found[star].sum(), plain / plain.sum(), rtol=1e-3, atol=1e-9)


@pytest.mark.parametrize("kind", ["clouds", "lumpy", "coarse", "scattered"])
def test_the_68_percent_interval_holds_simulated_stars(made, kind):
    dust = made(n_samples=50) if kind == "clouds" else made(None, lumpy_disk, n_samples=50)
    dust = {"coarse": coarsened, "scattered": lambda dust: with_traits(dust, pixel_scatter=0.2)}.get(kind, lambda d: d)(
        dust
    )
    stars = scattered(800, spread=0.1, mu=(5, 12))
    random = np.random.default_rng(1)
    true_e = dust.samples(stars).value[np.arange(800), random.integers(50, size=800)]
    true_e *= random.normal(1, 0.2 * (kind == "scattered"), 800)
    answer = dust.distance_to(stars, random.normal(true_e, 0.01), error=0.01)
    held = (answer["p16"] <= stars.distance.pc) & (stars.distance.pc <= answer["p84"])
    is_closed = np.isfinite(answer["p84"])
    assert is_closed.sum() > 250 and 0.55 < held[is_closed].mean() < 0.9
    assert np.array_equal(~is_closed, answer["status"] == "lower_limit")


def test_a_star_within_a_step_is_in_that_cloud(made):
    (answer,) = made(n_samples=100).distance_to(at(), 0.1)
    assert answer["status"] == "ok" and 270 < answer["p16"] < answer["p84"] < 330


@pytest.mark.parametrize("excess", [0, 0.1, 50])
def test_a_reddening_beyond_the_map_s_gives_a_limit_and_says_so(made, excess):
    dust = made(n_samples=100)
    total = dust.query(at(L, B, 5000))["p50"][0]
    (answer,) = dust.distance_to(at(), total + excess, error=0.02)
    assert (answer["status"], answer["p84"], answer["error"]) == ("lower_limit", np.inf, np.inf)
    # Behind the last cloud, at 900 pc, any distance modulus is as likely as any other.
    behind = distance_modulus(900)
    assert distance_modulus(answer["p16"]) == pytest.approx(behind + 0.16 * (19 - behind), abs=0.1)


@pytest.mark.parametrize("error", [0, 0.02])
def test_less_reddening_never_gives_a_greater_distance(made, error):
    dust = with_traits(made(None, ramp, n_samples=20), pixel_scatter=0.15)
    answer = dust.distance_to(at(), [-99, *np.linspace(-0.5, 2, 251)], error)
    assert answer["status"][0] == "outside_map" and (np.diff(answer["p50"][1:]) >= 0).all()


def test_no_reddening_puts_a_star_in_front_and_a_missing_one_nowhere(made):
    answer = made().distance_to(at([L, L, L, 0], B), np.ma.array([0, -3, 1, 1], mask=[0, 0, 1, 0]), 0.02)
    assert (answer["p84"][:2] < 320).all() and (answer["p16"][0] < 100)
    assert list(answer["status"][2:]) == ["outside_map"] * 2 and np.isnan(levels(answer)[:, 2:]).all()


@pytest.mark.parametrize("unit", ["A_V", "gaia_bp_rp", "gaia_g", "bessell-B"])
def test_any_unit_leads_back_to_the_same_distance(made, unit):
    dust = with_traits(made(None, ramp, n_samples=21), 2.9)
    places = at(L, B, dust.distances.value[[30, 45, 55]])
    in_unit = dust.query(places, unit, color=1.4)["p50"]
    expected = levels(dust.distance_to(places, dust.query(places)["p50"]))
    np.testing.assert_allclose(levels(dust.distance_to(places, in_unit, unit=unit, color=1.4)), expected, rtol=1e-4)


def test_reddenings_broadcast_with_directions_or_come_from_columns(made):
    dust = made(None, ramp)
    grid = dust.distance_to(at([[L], [L + 0.1]], B), [0.3, 0.6, 0.9] * u.mag, error=[10, 20, 30] * u.mmag)
    table = pd.DataFrame({"l": L, "b": B, "e": [0.3, 0.6, 0.9], "e_err": [0.01, 0.02, 0.03]})
    np.testing.assert_allclose(levels(grid), np.tile(levels(dust.distance_to(table, "e", "e_err")), 2))
    assert len(dust.distance_to(at([[L]] * 3, B), [0.3, 0.6, 0.9])) == 9
    assert len(dust.distance_to(at(), 0.3, [0.01, 0.1])) == len(dust.distance_to(at(), 0.3, color=[0, 1])) == 2
    assert dust.distance_to(at(), 0.6, scatter=0.3)["error"] > 2 * dust.distance_to(at(), 0.6)["error"]
    with pytest.raises(InputError, match=r"`reddening` .* has the shape \(2,\), and the places \(3,\)"):
        dust.distance_to(table, [1, 2])
    with pytest.raises(InputError, match="`scatter` cannot be 15"):
        dust.distance_to(table, "e", scatter=15)
