"""Each trait is found where the stars can tell it, and keeps its prior where they cannot."""

from dataclasses import replace

import numpy as np
import plain
import pytest
from scipy.stats import norm

from bayestar_wf.model.galaxy import Direction
from bayestar_wf.simulation.fields import FIELDS, roughened
from bayestar_wf.simulation.survey import simulate
from bayestar_wf.sky.keys import join_key
from bayestar_wf.sky.pixels import first_subpixel, sightline_keys
from bayestar_wf.stars.binaries import with_binaries
from bayestar_wf.stars.evidence import compute_evidence
from bayestar_wf.stars.library import Library
from bayestar_wf.stars.observations import Observations
from bayestar_wf.stars.smoothing import Scatter, smoothing_weights
from bayestar_wf.stars.templates import make_templates
from bayestar_wf.traits import subsample
from bayestar_wf.traits.fitting import fit_traits
from bayestar_wf.traits.scatter import EXTRA_SCATTERS, FRACTIONS, STRAY_SHARES, fit_scatter, scatter_likelihood
from bayestar_wf.traits.values import Traits

TEMPLATES = make_templates()
AUTO = dict.fromkeys(["r_v", "pixel_scatter", "binary_fraction"], "auto")
SMALL = replace(FIELDS["cloud"], sightlines=12, stars_per_sightline=100)


def measurements(table, bands=TEMPLATES.bands):
    return [
        table[names].to_numpy() for names in (bands, [f"{band}_err" for band in bands], ["parallax", "parallax_err"])
    ]


def fitted(table, templates=TEMPLATES, **settings):
    groups = table.groupby(sightline_keys(table.l.to_numpy(), table.b.to_numpy()))
    sightlines = [subsample.Measured(key, *measurements(stars, templates.bands)) for key, stars in groups]
    return fit_traits(sightlines, templates, 0.02, 5, **AUTO | settings)


@pytest.mark.parametrize("r_v", [2.9, 3.8])
def test_r_v_is_found_behind_a_magnitude_of_rough_dust(r_v, figures):
    field = replace(roughened(SMALL, tilt=0.2, r_v=r_v), clouds=((400, 1.0),), r_v_spread=0)
    traits = fitted(simulate(field, TEMPLATES).stars)
    figures(**traits._asdict())
    assert traits.r_v == pytest.approx(r_v, abs=0.1)
    assert traits.r_v_error < 0.08
    assert 0.07 < traits.pixel_scatter < 0.15
    assert traits.binary_fraction == pytest.approx(0.3, abs=0.15)


def test_without_dust_r_v_keeps_its_prior_though_the_colours_are_wrong_and_single_stars_show_no_binaries():
    stars = simulate(replace(SMALL, l=40, b=86, clouds=((200, 0.02),)), TEMPLATES).stars
    stars["ps1_i"] += 0.02
    traits = fitted(stars)
    assert traits.r_v == pytest.approx(3.3, abs=0.1) and traits.r_v_error > 0.15
    assert traits.pixel_scatter == pytest.approx(0.15, abs=0.05)
    assert traits.binary_fraction < 0.12


def test_three_bands_and_no_parallaxes_say_nothing_of_r_v_or_binaries():
    stars = simulate(replace(SMALL, sightlines=4), make_templates(r_v=4.5)).stars.assign(parallax_err=np.nan)
    traits = fitted(stars, make_templates(bands=["ps1_g", "ps1_r", "ps1_i"]), pixel_scatter="paper")
    assert traits.r_v == pytest.approx(3.3, abs=0.1) and traits.r_v_error > 0.2
    assert traits.binary_fraction == pytest.approx(0.3, abs=0.04)
    assert traits.pixel_scatter is None


def test_no_stars_give_the_priors_and_numbers_are_kept():
    traits = fit_traits([], TEMPLATES, 0.02, 5, **AUTO)
    assert (traits.r_v, traits.pixel_scatter, traits.binary_fraction) == (3.3, 0.15, 0.3)
    given = fit_traits([], TEMPLATES, 0.02, 5, r_v=3.1, pixel_scatter=0.08, binary_fraction=0.2)
    assert given == Traits(pixel_scatter=0.08, binary_fraction=0.2) == Traits.of(given.rows()[0])


@pytest.mark.parametrize(("fraction", "strays", "depth"), [(0.06, 0, 1.0), (0.25, 0, 1.0), (0.15, 0.1, 0.3)])
def test_the_scatter_and_the_strays_are_found_from_exact_draws(fraction, strays, depth):
    rng = np.random.default_rng(0)
    sigma = np.hypot(fraction * depth, 0.2 * (rng.random((1000, 1)) < strays))
    e = depth + sigma * rng.normal(size=(1000, 1)) + 0.02 * (rng.normal(size=(1000, 1)) + rng.normal(size=(1000, 64)))
    profiles = np.full((1, 120), round(100 * depth))
    found, found_strays = fit_scatter(scatter_likelihood(np.full(e.shape, 12.0), e, profiles, 0.01), 1000)
    assert found.value == pytest.approx(fraction, abs=2 * found.error)
    assert found.error < 0.25 * fraction
    assert found_strays.value == pytest.approx(strays, abs=0.03)


def test_the_scatter_s_likelihood_is_the_plain_one():
    rng = np.random.default_rng(0)
    mu = rng.uniform(3, 20, (5, 21))  # some are off the grid, and they fill no whole vectors
    e = rng.normal([[0.3], [0.4], [0.2], [0.0], [5.0]], 0.1, mu.shape)
    profiles = np.cumsum(rng.random((2, 120)) < 0.5, axis=1)
    mean = 0.01 * (profiles[:, np.clip((mu - 4) // 0.125, 0, 119).astype(int)] + 0.5)
    found = scatter_likelihood(mu, e, profiles, 0.01)
    for i, j, k in np.ndindex(12, 4, 3):
        ordinary, stray = (
            norm.pdf(e, mean, np.hypot(FRACTIONS[i] * mean, extra)).mean(axis=2) for extra in (EXTRA_SCATTERS[j], 0.2)
        )
        share = STRAY_SHARES[10 * k]
        expected = np.log(0.01 / 7 + (1 - share) * ordinary + share * stray).sum(axis=1).mean()
        assert found[i, j, 10 * k] == pytest.approx(expected, abs=1e-4)


def test_a_fitted_scatter_smooths_by_its_share_and_its_strays():
    weights = smoothing_weights(Scatter(512, 0.08, 0.1))[200]
    cells = np.arange(700)
    expected = 0.9 * norm.pdf(cells, 200, 16) + 0.1 * norm.pdf(cells, 200, np.hypot(16, 20))
    np.testing.assert_allclose(weights, expected, atol=1e-9)


def test_the_evidence_is_the_plain_integral():
    table = simulate(replace(SMALL, sightlines=1, stars_per_sightline=8), TEMPLATES).stars
    magnitude, error, parallax = measurements(table)
    profile = 0.5 * (np.arange(120) > 40)
    stars = Observations.of(magnitude, error, parallax, TEMPLATES, 0.02)
    found = compute_evidence(Library.of(TEMPLATES), stars, Direction.toward(170, -16), profile)
    offsets = []
    for s in range(len(table)):
        errors = np.hypot(error[s], 0.02)
        mu, e, weight, _, covariance, statistic = plain.fit(TEMPLATES, magnitude[s], errors, parallax[s], 170, -16)
        expected = profile[np.clip((mu - 4) // 0.125, 0, 119).astype(int)]
        weight *= norm.pdf(e, expected, np.sqrt((0.25 * expected) ** 2 + 0.05**2 + covariance[1, 1])) + 0.01 / 7
        log_evidence = np.log(weight.sum() * np.linalg.det(covariance) ** 0.5) - statistic * stars.n_bands[s] / 2
        offsets.append(found.log_evidence[s] - log_evidence)
        assert found.e[s] == pytest.approx(np.average(e, weights=weight), abs=2e-3)
    assert np.ptp(offsets) < 0.02  # the two priors differ by a constant


def test_binaries_keep_the_number_of_stars_and_brighten_only_dwarfs():
    assert with_binaries(TEMPLATES, 0) is TEMPLATES
    both = with_binaries(TEMPLATES, 0.3)
    binaries = both.rows(np.arange(len(TEMPLATES.mr), len(both.mr)))
    assert both.density.sum() == pytest.approx(TEMPLATES.density.sum())
    assert binaries.density.sum() == pytest.approx(0.3 * TEMPLATES.density[TEMPLATES.mr > 4].sum())
    brightening = binaries.mr - binaries.magnitudes[:, 1]
    assert binaries.mr.min() > 4 and brightening.min() > -1e-9 and 0.55 < brightening.max() < 0.753


def test_a_zone_with_few_stars_borrows_from_those_around_it_and_a_tiny_field_fits_nothing():
    keys = np.r_[join_key(512, 256 * 4 + np.arange(3)), join_key(512, 256 * 5 + np.arange(200))]
    assert (np.diff(first_subpixel(keys)) > 0).all()
    sampler = subsample.Subsampler(keys, np.full(len(keys), 150))
    assert len(sampler.sightlines(5)) == 12 and sampler.sightlines(5).min() >= 3
    assert len(sampler.sightlines(4)) == 12 and list(sampler.sightlines(4)[:3]) == [0, 1, 2]
    assert not len(subsample.Subsampler(keys[:3], np.full(3, 90)).sightlines(4))
