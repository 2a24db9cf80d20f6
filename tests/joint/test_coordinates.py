"""The shear and the widths against their formulas."""

import numpy as np
from scipy.special import logsumexp

from bayestar_wf.joint.shear import Shear
from bayestar_wf.joint.widths import add_prior, pull_back, stretch
from bayestar_wf.runtime.simd import aligned

JUMPS = np.random.default_rng(0).lognormal(-6, 1, 120)
JUMPS[[29, 30, 47, 48]] = 0.1
SHEAR = Shear.of(JUMPS, 1e6 * np.eye(120))
B = np.log(JUMPS) + np.random.default_rng(1).normal(size=120)


def sheared(b):
    return b - SHEAR.at(b)[0]


def test_no_cloud_is_cut_in_two():
    assert not {30, 48} & set(SHEAR.edges)
    assert SHEAR.widths.sum() == 120 and SHEAR.widths.max() <= 8


def test_a_group_s_dust_becomes_straight_in_the_coordinates():
    for group in np.split(np.arange(120), SHEAR.edges[1:-1]):
        straight = np.average(B[group], weights=JUMPS[group])
        np.testing.assert_allclose(logsumexp(sheared(B)[group]), straight, atol=1e-5)


def test_the_shear_keeps_volumes_is_undone_by_adding_it_and_has_the_stated_gradient():
    jacobian = np.array([sheared(B + nudge) - sheared(B - nudge) for nudge in 1e-5 * np.eye(120)]) / 2e-5
    np.testing.assert_allclose(np.linalg.det(jacobian), 1, atol=1e-6)
    np.testing.assert_allclose(sheared(B) + SHEAR.at(sheared(B))[0], B)
    gradient = np.random.default_rng(2).normal(size=120)
    np.testing.assert_allclose(gradient - SHEAR.by_b(gradient, SHEAR.at(B)[1]), jacobian @ gradient, atol=1e-6)


def test_where_the_stars_say_nothing_there_is_no_shear():
    assert not Shear.of(JUMPS, np.zeros((120, 120))).at(B)[0].any()


def test_the_widths_kernels_equal_their_formulas():
    rng = np.random.default_rng(3)
    usual, gamma, by_c = rng.uniform(0.1, 1, (3, 5, 120))
    t, log_variance = rng.normal(size=(2, 5))
    x = rng.normal(size=613).astype(np.float32)
    plain_widths = usual * np.exp(gamma * t[:, None])
    plain_c = plain_widths * x[:600].reshape(5, 120)
    plain_by_c = by_c - plain_c / np.exp(log_variance)[:, None]

    widths, c = aligned(np.zeros((2, 5, 120)))
    by_c = aligned(by_c)
    by_x = np.zeros_like(x)
    squares, by_t = np.zeros((2, 5))
    stretch(aligned(usual), aligned(gamma), t, x, widths, c)
    add_prior(c, log_variance, by_c, squares)
    pull_back(widths, aligned(gamma), x, by_c, by_x, by_t)
    np.testing.assert_allclose(c, aligned(plain_c), rtol=1e-4)
    np.testing.assert_allclose(squares, (plain_c**2).sum(axis=1) / np.exp(log_variance), rtol=1e-4)
    np.testing.assert_allclose(by_x[:600], np.ravel(plain_widths * plain_by_c), rtol=1e-3, atol=1e-4)
    np.testing.assert_allclose(by_t, (gamma * plain_c * plain_by_c).sum(axis=1), rtol=1e-3)
