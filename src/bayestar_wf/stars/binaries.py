"""Unresolved binaries, which Green et al. 2019 leave out of their templates.

A companion makes a dwarf brighter, by up to 0.75 mag, and redder. Taken for a single star, the pair seems too near and
too dusty, and so does the cloud in front of it.
"""

import numpy as np

from bayestar_wf.stars.templates import BINARY, DWARF_MR, SINGLE, USUAL_BINARY_FRACTION, Templates

MASS_RATIO_EDGES = np.array([0.3, 0.6, 0.8, 0.9, 1.0])
"""The mass ratio q is uniform (Raghavan et al. 2010, ApJS 190, 1), and each of these ranges gets one companion."""
MAG_PER_DEX = 12
"""Along the main sequence, M_r grows by about this much for each factor of ten by which the mass falls."""

_BOX_MR = 0.1  # mag; primaries are merged in boxes, so that the binaries add under half to the templates
_BOX_FEH = 0.2  # dex
_THINNED_BOXES = 1.5  # times as large each way


def with_binaries(singles: Templates, fraction: float) -> Templates:
    """Give a share of the dwarfs a companion of the same [Fe/H]. Beside a giant, none would show.

    Returns:
        The `singles`, and the binaries. A binary's M_r and [Fe/H] are those of its primary.
    """
    if singles.is_mist:  # which has its own binaries
        factors = [(1 - fraction) / (1 - USUAL_BINARY_FRACTION), fraction / USUAL_BINARY_FRACTION]
        shares = np.select([singles.kind == SINGLE, singles.kind == BINARY], factors, 1)
        return singles._replace(density=singles.density * shares).rows(shares > 0)
    is_dwarf = singles.mr > DWARF_MR
    if not fraction or not is_dwarf.any():
        return singles
    size = _THINNED_BOXES if singles.is_thinned else 1
    primaries = singles.rows(is_dwarf).merged(size * _BOX_MR, size * _BOX_FEH)
    ratios = (MASS_RATIO_EDGES[1:] + MASS_RATIO_EDGES[:-1]) / 2
    shares = np.diff(MASS_RATIO_EDGES) / np.ptp(MASS_RATIO_EDGES)

    parts = [singles._replace(density=singles.density * (1 - fraction * is_dwarf))]
    for q, share in zip(ratios, shares, strict=True):
        companions = _fainter_by(primaries, -MAG_PER_DEX * np.log10(q), size * _BOX_FEH)
        flux = 10 ** (-0.4 * primaries.magnitudes) + 10 ** (-0.4 * companions)
        parts.append(primaries._replace(magnitudes=-2.5 * np.log10(flux), density=primaries.density * fraction * share))
    joined = Templates.joined(parts)
    return joined.rows(joined.density > 0)


def _fainter_by(dwarfs: Templates, step: float, box_feh: float) -> np.ndarray:
    """The magnitudes of dwarfs `step` fainter in M_r than each, (template, band); infinite past the faintest."""
    magnitudes = np.empty_like(dwarfs.magnitudes)
    sequences = Templates.box_of(dwarfs.feh, box_feh)
    for sequence in np.unique(sequences):
        rows = np.flatnonzero(sequences == sequence)  # in order of M_r
        for band, own in enumerate(dwarfs.magnitudes[rows].T):
            magnitudes[rows, band] = np.interp(dwarfs.mr[rows] + step, dwarfs.mr[rows], own, right=np.inf)
    return magnitudes
