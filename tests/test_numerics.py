import re

import numba
import numpy as np
import plain
import pytest
from scipy.integrate import quad

from bayestar_wf import knots
from bayestar_wf.galaxy import Direction, log_jump_mean, star_prior
from bayestar_wf.simd import exp2, floor, largest, load, log2, maximum, minimum, smallest, splat, sqrt, store, total


def each(function, values):
    values, out = np.array(values, np.float32), np.empty(len(values), np.float32)
    compiled = numba.njit(function)

    @numba.njit
    def run(values, out):
        for i in range(0, len(values), 16):
            store(out, i, compiled(load(values, i)))

    run(values, out)
    return values.astype(float), out


def test_exp2():
    x, found = each(lambda x: exp2(x), np.linspace(-125, 127, 16_000))
    np.testing.assert_allclose(found, 2**x, rtol=5e-6)
    assert not each(lambda x: exp2(x), -np.geomspace(127, 1e30, 16))[1].any()


def test_log2():
    x, found = each(lambda x: log2(x), np.geomspace(1e-37, 1e38, 16_000))
    np.testing.assert_allclose(found, np.log2(x), atol=1e-5)


def test_arithmetic_and_comparisons_mix_vectors_and_scalars():
    def formula(x):
        return (
            floor(x) * (x > 1) - sqrt(abs(-x)) / 3 + maximum(x, 0.5) * minimum(2, x) * (x <= 2) + (x < 0) - (x >= x * x)
        )

    x, found = each(formula, np.linspace(-3.1, 3.3, 64))
    np.testing.assert_allclose(found, formula(x), atol=1e-5)


def test_reductions():
    x, found = each(lambda x: splat(total(x) + 10 * largest(x) + 100 * smallest(x)), np.sin(np.arange(16)))
    assert found == pytest.approx(x.sum() + 10 * x.max() + 100 * x.min(), abs=1e-4)


def test_rounding_is_not_left_to_the_optimiser():
    """Given these flags, LLVM rounds a kernel just compiled differently from one read from the cache."""

    @numba.njit
    def formula(values):
        x = load(values, 0)
        return total(exp2(x) * x - log2(x) * sqrt(x)) + largest(x / 3 + x * x) + smallest(x)

    formula(np.ones(16, np.float32))
    (code,) = formula.inspect_llvm().values()
    assert "llvm.fmuladd.v16f32" in code
    assert not re.search(r" (fast|contract|reassoc|arcp|afn) ", code)


def test_a_sum_over_lanes_adds_halves():
    x, found = each(lambda x: splat(total(x)), np.random.default_rng(0).normal(size=1600) * 1e6)
    sums = x.astype(np.float32).reshape(-1, 16)
    for half in (8, 4, 2, 1):
        sums = sums[:, :half] + sums[:, half:]
    np.testing.assert_array_equal(found[::16], sums[:, 0])


@pytest.mark.parametrize(("l", "b"), [(0, 0), (204.7, -19.2), (30, 90)])
def test_star_prior_in_python_and_in_a_kernel(l, b):
    direction = Direction.toward(l, b)
    mu, found = each(lambda mu: star_prior(direction, mu, splat(-0.7)), np.linspace(3.8, 19.2, 160))
    exact = 1000 * plain.star_prior(l, b, mu, -0.7)
    np.testing.assert_allclose(star_prior(direction, mu, -0.7), exact, rtol=1e-9)
    np.testing.assert_allclose(found, exact, rtol=2e-4)


@pytest.mark.parametrize(("l", "b"), [(2, 0.3), (204.7, -19.2), (30, 90)])
def test_dust_prior_is_the_integral_of_the_disk(l, b):
    def density(s):
        r, z = plain.position(l, b, 5 * np.log10(s / 10))
        radial = np.exp(-r / 2260) if r > 4000 else np.exp(-4000 / 2260 - ((r - 4000) / 4000) ** 2)
        return radial / np.cosh(min(abs(z + 25) / (134.4 + 0.0148 * max(r - 4400, 0)), 50)) ** 2

    edges = 10 ** ((3.875 + 0.125 * np.arange(121)) / 5 + 1)
    columns = np.array([quad(density, *edges[d : d + 2])[0] for d in range(120)]) / density(1e-9)
    exact = np.clip(np.log(2e-4 * np.exp(-(1.6**2) / 2) * columns), -10, -3)
    np.testing.assert_allclose(log_jump_mean(Direction.toward(l, b)), exact, atol=1e-3)


def test_packed_codes_come_back_exactly():
    @numba.njit
    def pack_all(codes, data, starts):
        at = 0
        for star in range(len(codes)):
            starts[star] = at
            for row in codes[star]:
                at = knots.pack(row, data, at)

    rng = np.random.default_rng(0)
    codes = (
        rng.integers(0, 2300, (20, 120, 64))
        // rng.choice([1, 30, 3000], (20, 120, 1))
        * (rng.random((20, 120, 64)) < 0.7)
    )
    codes[16:, :7] = codes[16:, 100:] = 0
    data, starts = np.zeros(20 * knots.MAX_BYTES, np.uint8), np.zeros(20, np.int64)
    pack_all(codes.astype(np.float32), data, starts)
    unpacked, spans = knots.unpack(data, starts)
    np.testing.assert_array_equal(unpacked.transpose(0, 3, 2, 1).reshape(32, 120, 64)[:20], codes)
    assert spans.tolist() == [[0, 120], [7, 100]]
