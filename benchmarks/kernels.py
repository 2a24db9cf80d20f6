"""Each hot kernel's time, how much of its floating-point code is vector code, and how near it is to this CPU's limit.

The limit is the longer of two times: its vector operations, counted from its formula, at the measured rate of
multiply-adds; and the bytes that it must read, at the measured rate for a table of that size. x86 only.
"""

import re
import time
from dataclasses import replace

import numba
import numpy as np

from bayestar_wf.joint import likelihood as joint
from bayestar_wf.joint.bundles import Bundles, slab_edges
from bayestar_wf.model.galaxy import Direction, log_jump_mean
from bayestar_wf.model.grid import E_STEP, MU_EDGES, N_MU, distance
from bayestar_wf.runtime.simd import LANES, load, splat, total, zeros
from bayestar_wf.selection.counts import Selection
from bayestar_wf.sightlines import ladder, sampler
from bayestar_wf.sightlines.chain import Chain, Effort, Posterior, Rung
from bayestar_wf.sightlines.covariance import precision_matrices
from bayestar_wf.sightlines.forward_backward import draw_profile
from bayestar_wf.sightlines.likelihood import Likelihood, evaluate
from bayestar_wf.sightlines.moves import carry
from bayestar_wf.sightlines.neighbours import update_neighbours
from bayestar_wf.sightlines.patch import MIXING
from bayestar_wf.simulation.fields import FIELDS
from bayestar_wf.simulation.survey import simulate
from bayestar_wf.stars import knots
from bayestar_wf.stars.fit import Fits, fit_templates, log2_prior_bound, weigh_templates
from bayestar_wf.stars.library import Library
from bayestar_wf.stars.observations import Observations
from bayestar_wf.stars.smoothing import Scatter
from bayestar_wf.stars.surfaces import compute_surfaces
from bayestar_wf.stars.templates import make_templates
from bayestar_wf.stars.thinning import thinned

EXP = 11
"""Vector operations in `simd.exp2`."""
LOG = 14
"""Vector operations in `simd.log2`."""
VECTOR_BYTES = 4 * LANES
REPEATS = 1000
BLOCK = 120
PATIENCE = Effort().patience
ARITHMETIC = r"\bv(?:fn?m(?:add|sub)\d+|mul|add|sub)"
"""The start of an x86 instruction that multiplies or adds floats."""
jit = numba.njit(_nrt=False)


def seconds(function, *arguments):
    """The least of seven timings, after one call that compiles."""
    times = []
    for _ in range(8):
        start = time.process_time()
        function(*arguments)
        times.append(time.process_time() - start)
    return min(times[1:])


@jit
def multiply_add(x, n):
    """n vector multiply-adds, in six chains so that none waits for another."""
    a = splat(x)
    b = splat(x + 1)
    c = splat(x + 2)
    d = splat(x + 3)
    e = splat(x + 4)
    f = splat(x + 5)
    for _ in range(n // 6):
        a = a * x + x
        b = b * x + x
        c = c * x + x
        d = d * x + x
        e = e * x + x
        f = f * x + x
    return total(a + b + c + d + e + f)


@jit
def read(table, n):
    """Read a table n times, four vectors at once."""
    a = b = c = d = splat(0)
    for _ in range(n):
        for at in range(0, len(table), 4 * LANES):
            a += load(table, at)
            b += load(table, at + LANES)
            c += load(table, at + 2 * LANES)
            d += load(table, at + 3 * LANES)
    return total(a + b + c + d)


def report(name, driver, arguments, calls, operations, n_bytes, shared_by=1):
    """Print a row for a kernel that `driver` calls `calls` times.

    `operations` are for one call, and `n_bytes` for `shared_by` calls, which read them in turn.
    """
    took = seconds(driver, *arguments) / calls
    table = zeros(int(n_bytes) // (4 * VECTOR_BYTES) * (4 * LANES))
    limits = {
        "arithmetic": operations * seconds(multiply_add, 0.5, 10**7) / 10**7,
        "memory": seconds(read, table, 200) / 200 / shared_by,
    }
    instructions = ""
    if hasattr(driver, "inspect_asm"):
        code = "".join(driver.inspect_asm().values())
        instructions = ", ".join(str(len(re.findall(ARITHMETIC + kind, code))) for kind in ("ps.*[yz]mm", "s[sd]"))
    bound = max(limits, key=limits.get)
    limit = limits[bound]
    print(f"| {name} | {took * 1e6:.1f} | {instructions} | {limit * 1e6:.1f} ({bound}) | {took / limit:.1f} |")


@jit
def fitting(library, stars, fits):
    for s in range(len(stars.n_bands)):
        fit_templates(library, library.all_blocks, stars, s, fits)


@jit
def weighing(library, stars, fits, direction, bound):
    n_blocks = 0
    for s in range(len(stars.n_bands)):
        least_chi2 = fit_templates(library, library.all_blocks, stars, s, fits)
        n_blocks += weigh_templates(library, direction, bound, least_chi2, 1e-3, fits)
    return n_blocks / len(stars.n_bands)


@jit
def evaluating(posterior, chain, rng):
    for _ in range(REPEATS):
        evaluate(posterior.likelihood, chain.y, 1.0, chain.terms)


@jit
def drawing(posterior, chain, rng):
    likelihood, prior, _ = posterior
    for _repeat in range(REPEATS):
        draw_profile(likelihood, prior, chain.u_mean, 1.0, 0.0, chain.y, chain.stars, chain.windows, rng)


@jit
def carrying(posterior, chain, rng):
    likelihood, prior, _ = posterior
    evaluate(likelihood, chain.y, 1.0, chain.terms)
    for _repeat in range(REPEATS):
        carry(likelihood, prior, chain.u_mean, 1.0, chain.y, chain.terms, chain.proposed, PATIENCE, rng)


@jit
def updating(posterior, chain, rng):
    for sweep in range(REPEATS):
        update_neighbours(posterior.patch, MIXING, chain.members, sweep, rng)


def report_stars(name, templates, table, direction):
    """The rows for the kernels that fit a star to all templates."""
    library = Library.of(templates)
    stars = observations(table, templates)
    n_stars = len(stars.n_bands)
    fits = Fits.empty(library)
    bands = (stars.weight > 0).sum(axis=1).mean()
    per_block = 8 * bands + EXP + 16
    if templates.is_mist:  # a first fit, and at the least one step of Gauss-Newton
        per_block = 3 * bands + (13 * bands + EXP + LOG + 60)
    fit_operations = len(library.magnitudes) * per_block
    fit_bytes = len(library.feh) * 4 * (bands * (3 if templates.is_mist else 1) + 3)
    report(f"`fit_templates`, one star, `{name}`", fitting, (library, stars, fits), n_stars, fit_operations, fit_bytes)

    arguments = library, stars, fits, direction, log2_prior_bound(library, direction)
    operations = fit_operations + weighing(*arguments) * (9 * EXP + 2 * LOG + 60)
    report("the same with `weigh_templates`", weighing, arguments, n_stars, operations, fit_bytes)


def observations(table, templates):
    columns = templates.bands, [f"{band}_err" for band in templates.bands], ["parallax", "parallax_err"]
    return Observations.of(*(table[names].to_numpy() for names in columns), templates, 0.02)


def report_joint(posterior, profile):
    """The rows for one gradient of the joint likelihood, in a block of copies of a sightline, for each of those."""
    stars = posterior.likelihood
    bundles = Bundles.of([(stars.codes, stars.n_stars)] * BLOCK, joint.outlier_floor(0.01))
    exact = joint.Likelihood(bundles, [Selection(np.ones((N_MU, knots.N_KNOTS)), 0.01)] * BLOCK, 0.01)
    jumps = np.diff(profile, prepend=0) + 1e-5
    state = np.log([jumps] * BLOCK, dtype=np.float32), np.zeros(N_MU, np.float32)
    for name, likelihood in (("the joint likelihood", exact), ("its guide", exact.in_slabs(slab_edges(jumps)))):
        rows = len(likelihood.bundles.codes) / knots.N_KNOTS
        operations = rows * (4 * 4 + EXP + 5)  # four knots are each widened, converted and added twice
        report(name, likelihood, state, BLOCK, operations / BLOCK, rows * 2 * VECTOR_BYTES, shared_by=BLOCK)


def patch_of_copies(surfaces, direction, rng):
    """A sightline's posterior among 32 neighbours that all have its own samples, and a chain past its burn-in."""
    codes, spans = knots.unpack(surfaces.data, surfaces.starts[np.argsort(surfaces.centres)])
    likelihood = Likelihood.of(codes, spans, len(surfaces.starts), 1e-5)
    prior_mean = log_jump_mean(direction)
    alone = Posterior.of(likelihood, prior_mean, np.ones((1, 1, 0)), np.zeros((0, 100, N_MU)), np.zeros((0, 100)))
    first = sampler.sample(alone, None, 100, np.random.default_rng)

    lattice = np.array([(1, 0.002 * (i % 6), 0.002 * (i // 6)) for i in range(33)])
    precision = precision_matrices(lattice, distance(MU_EDGES), 1.5)
    profiles = np.tile(first.profiles, (32, 1, 1))
    log_effective_priors = np.tile(first.log_effective_prior, (32, 1))
    posterior = Posterior.of(likelihood, prior_mean, precision, profiles, log_effective_priors)
    chain = Chain.at(posterior, first.profiles[0], np.zeros(32))
    ladder.climb(posterior, [Rung()], [chain], 50, 1, rng)
    return posterior, chain


def report_sweep(posterior, chain, rng):
    """The rows for the kernels of a sweep."""
    arguments = posterior, chain, rng
    likelihood, _, patch = posterior

    rows = np.diff(likelihood.spans).sum()  # a row is one block's terms in one bin
    row_operations = 4 * 3 + EXP + 2  # four knots are each widened, converted and added
    row_bytes = 3 * VECTOR_BYTES  # four knots of 16-bit codes, and the terms
    report("`evaluate`, all stars", evaluating, arguments, REPEATS, rows * row_operations, rows * row_bytes)

    bin_operations = 64 + 6 * EXP + 2 * LOG + 50  # the prediction, the transitions and filter, and the rest
    bin_bytes = 700
    report("`draw_profile`", drawing, arguments, REPEATS, N_MU * bin_operations, N_MU * bin_bytes)

    carried_rows = 4.8 * rows / N_MU  # a jump is carried 4.8 bins on average
    operations = carried_rows * row_operations + len(likelihood.codes) * LOG
    n_bytes = carried_rows * (row_bytes + VECTOR_BYTES)  # the proposed terms as well
    report("`carry`, one move", carrying, arguments, REPEATS, operations, n_bytes)

    share = (8 + 24 / 4) / 32  # of the neighbours, in one sweep
    table_bytes = patch.u.nbytes + patch.coupling.nbytes
    operations = share * (table_bytes + patch.coupling.nbytes) / VECTOR_BYTES  # each coupling is used twice
    report("`update_neighbours`", updating, arguments, REPEATS, operations, share * table_bytes)


def main():
    templates = make_templates()
    library = Library.of(templates).with_thinned(thinned(templates))
    field = replace(FIELDS["cloud"], sightlines=1)
    direction = Direction.toward(field.l, field.b)
    table = simulate(field, templates).stars

    surface_arguments = library, observations(table, templates), direction, Scatter(512), 5
    print(f"A whole surface: {seconds(compute_surfaces, *surface_arguments) / len(table) * 1e6:.0f} µs a star\n")
    print("| Kernel | µs | Vector, scalar instructions | Limit, µs | Times the limit |\n|---|---|---|---|---|")
    for name in ("builtin", "mist"):
        report_stars(name, make_templates(name), table, direction)

    rng = np.random.default_rng(0)
    posterior, chain = patch_of_copies(compute_surfaces(*surface_arguments), direction, rng)
    report_sweep(posterior, chain, rng)
    report_joint(posterior, E_STEP * (chain.y + 0.5))


if __name__ == "__main__":
    main()
