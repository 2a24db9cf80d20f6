"""A sightline's likelihood: the product over its stars in Green et al. 2019, Eq. 14.

On the grid, a star's line integral (Eq. 13) is a sum of its surface p(d, y) along the profile. Then

    L(y) = Π_stars (outlier floor + Σ_d p(d, y_d)) / Z,    Z = Σ_d S(d, y_d).

The floor keeps a source that is no star from ruling out a profile. S is the density of stars that a survey would list,
so Z corrects for the stars that dust hides. Eq. 14 has neither; without the correction, Z is 1.

A *term* of a star's sum is 1 + p/TINY, since `stars.knots` stores the logarithm of that. So sums are in units of TINY,
and the 1 that each bin adds counts toward the floor.

At inverse temperature β each term, the floor and Z are raised to the power β. That tempers the likelihood of the
profile and the stars' distances together, so that the same Gibbs steps serve at any temperature.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayestar_wf.runtime.jit import compiled, inline, kernel
from bayestar_wf.runtime.simd import LANES, Vector, exp2, load, log2, splat, store, total, zeros
from bayestar_wf.sightlines.window import WINDOW, with_margins
from bayestar_wf.stars.knots import STENCIL, STEPS, TINY, Stencil, unpack

if TYPE_CHECKING:
    from bayestar_wf.stars.surfaces import Surfaces

KNOTS_PER_CELL = STENCIL.weights.shape[1]
"""A cell's value is a cubic through this many knots."""
_BASIS = with_margins(STENCIL.matrix())
_LEAST_FLOOR = 1.0
"""In units of TINY. Stored surfaces resolve nothing smaller."""
_NO_CELL = -1
"""Marks a bin whose terms have not been computed."""


class Likelihood(NamedTuple):
    """The used stars of one sightline, in blocks of 16.

    Attributes:
        codes: The surfaces, as STEPS · log2(1 + p/TINY) at the knots, (block, knot, bin, lane).
        spans: Each block's first and past-the-last bin, (block, 2). Outside them its codes are 0.
        n_stars: How many lanes hold a star.
        floor: The outlier floor in units of TINY, less the 1 that each bin adds anyway.
        stencil: The interpolation from knots to cells.
        basis: The same as a matrix, (knot, cell), with margins.
        selected: Whether the factor 1/Z applies.
        selection: S, (bin, cell), with margins. Empty unless `selected`.
    """

    codes: np.ndarray
    spans: np.ndarray
    n_stars: int
    floor: float
    stencil: Stencil
    basis: np.ndarray
    selected: bool
    selection: np.ndarray

    @classmethod
    def of(
        cls,
        codes: np.ndarray,
        spans: np.ndarray,
        n_stars: int,
        outlier_fraction: float,
        selection: np.ndarray | None = None,
        stencil: Stencil = STENCIL,
    ) -> "Likelihood":
        """Gather stars that `knots.unpack` has read.

        Args:
            codes: (block, knot, bin, lane).
            spans: (block, 2).
            n_stars: How many lanes hold a star.
            outlier_fraction: The weight of outliers, whose surface is flat in E.
            selection: As for `with_selection`.
            stencil: The interpolation from knots to cells, which also sets the number of cells.
        """
        n_bins = codes.shape[2]
        n_cells = len(stencil.first)
        likelihood = cls(
            codes=codes,
            spans=spans,
            n_stars=n_stars,
            floor=max(outlier_fraction / n_cells / TINY - n_bins, _LEAST_FLOOR),
            stencil=stencil,
            basis=_BASIS if stencil is STENCIL else with_margins(stencil.matrix()),
            selected=False,
            selection=zeros((0, 0)),
        )
        return likelihood.with_selection(selection)

    @classmethod
    def of_surfaces(cls, surfaces: "Surfaces", outlier_fraction: float) -> "Likelihood":
        """Gather stars that have just been gridded, in order of distance."""
        by_distance = surfaces.starts[np.argsort(surfaces.centres, kind="stable")]
        return cls.of(*unpack(surfaces.data, by_distance), len(by_distance), outlier_fraction)

    def with_selection(self, selection: np.ndarray | None) -> "Likelihood":
        """The same stars, each with the factor 1/Z.

        Args:
            selection: S on any scale, (bin, cell), or None for no correction.
        """
        if selection is None or self.n_stars == 0:
            return self
        return self._replace(selected=True, selection=with_margins(selection))

    def z(self, profiles: np.ndarray) -> np.ndarray:
        """Z = Σ_d S(d, y_d), or 1 without the correction.

        Args:
            profiles: In cells, (profile, bin).

        Returns:
            Z, (profile,).
        """
        if not self.selected:
            return np.ones(len(profiles))
        bins = np.arange(profiles.shape[1])
        return self.selection[bins, WINDOW + profiles].sum(axis=1)


class Terms(NamedTuple):
    """The stars' line integrals along one profile, kept term by term so that a change to a few bins is cheap.

    Attributes:
        rows: The tempered terms, (block, bin, lane). Only those within a block's span are filled.
        sums: Each star's terms and floor, added up, (block, lane).
        y: The profile that they belong to, in cells, (bin,).
    """

    rows: np.ndarray
    sums: np.ndarray
    y: np.ndarray

    @classmethod
    def empty(cls, likelihood: Likelihood) -> "Terms":
        """Room for the stars of `likelihood`."""
        n_blocks, _, n_bins, _ = likelihood.codes.shape
        return cls(rows=zeros((n_blocks, n_bins, LANES)), sums=zeros((n_blocks, LANES)), y=np.full(n_bins, _NO_CELL))


@inline
def term(likelihood: Likelihood, block: int, d: int, y: int, beta: float) -> Vector:
    """(1 + p(d, y)/TINY)^β for a block of stars: the integrand of Eq. 13 in bin d and cell y."""
    cell = np.uint64(y)
    weights = likelihood.stencil.weights
    knot = likelihood.stencil.first[cell]
    code = weights[cell, 0] * load(likelihood.codes, (block, knot, d, 0))
    for i in range(1, KNOTS_PER_CELL):
        code += weights[cell, i] * load(likelihood.codes, (block, knot + i, d, 0))
    return exp2(code * (beta / STEPS))


@inline
def log2_term(likelihood: Likelihood, star: int, d: int, y: int) -> float:
    """log2 of the same for one star, untempered."""
    knot = likelihood.stencil.first[y]
    code = 0.0
    for i in range(KNOTS_PER_CELL):
        code += likelihood.stencil.weights[y, i] * likelihood.codes[star // LANES, knot + i, d, star % LANES]
    return code / STEPS


@inline
def constant_terms(likelihood: Likelihood, block: int, tempered_floor: float) -> float:
    """The part of a star's sum that no profile changes: the floor, and 1 for each bin outside its block's span."""
    n_bins = likelihood.codes.shape[2]
    n_spanned = likelihood.spans[block, 1] - likelihood.spans[block, 0]
    return tempered_floor + n_bins - n_spanned


@compiled
def evaluate(likelihood: Likelihood, y: np.ndarray, beta: float, terms: Terms) -> None:
    """Like `follow`, but trusting nothing that `terms` holds."""
    for d in range(len(y)):
        terms.y[d] = _NO_CELL
    follow(likelihood, y, beta, terms)


@compiled
def follow(likelihood: Likelihood, y: np.ndarray, beta: float, terms: Terms) -> None:
    """Take every star's line integral along a profile (Eq. 13), computing only the terms of bins that have changed.

    Args:
        likelihood: The stars.
        y: The profile, in cells, (bin,).
        beta: The inverse temperature.
        terms: Those of another profile at the same β. They become those of y.
    """
    tempered_floor = likelihood.floor**beta
    for block in range(len(likelihood.codes)):
        sums = splat(constant_terms(likelihood, block, tempered_floor))
        for d in range(likelihood.spans[block, 0], likelihood.spans[block, 1]):
            cell = y[np.uint64(d)]
            if cell != terms.y[np.uint64(d)]:
                store(terms.rows, (block, d, 0), term(likelihood, block, d, cell, beta))
            sums += load(terms.rows, (block, d, 0))
        store(terms.sums, (block, 0), sums)
    for d in range(len(y)):
        terms.y[d] = y[d]


@inline
def expected_stars(likelihood: Likelihood, y: np.ndarray, first: int, end: int, shift: int) -> float:
    """The part of Z from the bins first ≤ d < end, were the profile y higher there by `shift` cells; 0 if Z is off."""
    z = 0.0
    if likelihood.selected:
        for d in range(first, end):
            column = WINDOW + y[np.uint64(d)] + shift
            z += likelihood.selection[np.uint64(d), np.uint64(column)]
    return z


@compiled
def log_likelihood(likelihood: Likelihood, y: np.ndarray, beta: float, terms: Terms) -> float:
    """ln of the tempered product over stars in Eq. 14, up to a constant that depends on β.

    Args:
        likelihood: The stars.
        y: The profile, in cells, (bin,).
        beta: The inverse temperature.
        terms: Those of y at that β.
    """
    bits = 0.0
    for block in range(len(likelihood.codes)):
        bits += total(log2(load(terms.sums, (block, 0))))
    if likelihood.selected:
        z = expected_stars(likelihood, y, 0, len(y), 0)
        bits -= beta * likelihood.n_stars * math.log2(z)
    return bits * math.log(2)


def star_sums(likelihood: Likelihood, profiles: np.ndarray) -> np.ndarray:
    """Each star's line integral (Eq. 13) plus the outlier floor, without the factor 1/Z.

    Args:
        likelihood: The stars.
        profiles: In cells, (profile, bin).

    Returns:
        The sums as probabilities, not in units of TINY, (profile, star).
    """
    sums = zeros((len(profiles), len(likelihood.codes) * LANES))
    _star_sums(likelihood, np.array(profiles, np.int64), Terms.empty(likelihood), sums)
    return TINY * sums[:, : likelihood.n_stars].astype(float)


@kernel
def _star_sums(likelihood: Likelihood, profiles: np.ndarray, terms: Terms, out: np.ndarray) -> None:
    for sample in range(len(profiles)):
        evaluate(likelihood, profiles[sample], 1.0, terms)
        for block in range(len(likelihood.codes)):
            store(out, (sample, block * LANES), load(terms.sums, (block, 0)))


def outlier_probabilities(likelihood: Likelihood, profiles: np.ndarray) -> np.ndarray:
    """The chance that each star is an outlier: the floor's share of its sum, averaged over the posterior.

    Args:
        likelihood: The stars.
        profiles: Samples of the posterior, in cells, (sample, bin).

    Returns:
        Probabilities, (star,).
    """
    n_bins = profiles.shape[1]
    floor = TINY * (likelihood.floor + n_bins)
    shares = floor / star_sums(likelihood, profiles)
    return np.minimum(shares.mean(axis=0), 1)
