"""The passbands of Green et al. 2019, and the extinction vector R: a star of reddening E is dimmed by E R (Eq. 5)."""

from collections.abc import Mapping, Sequence
from typing import Any

EXTINCTION = {
    "ps1_g": 3.518,
    "ps1_r": 2.617,
    "ps1_i": 1.971,
    "ps1_z": 1.549,
    "ps1_y": 1.263,
    "tmass_j": 0.7927,
    "tmass_h": 0.4690,
    "tmass_ks": 0.3026,
}
"""R, the extinction in mag for E = 1 (Table 1), from the bluest band to the reddest."""

WISE_EXTINCTION = {"wise_w1": 0.179, "wise_w2": 0.132}
"""The same for WISE, by the recipe of `schlafly_extinction`."""
GAIA_BANDS = ("gaia_g", "gaia_bp", "gaia_rp")
"""These are so wide that their extinction depends on the star."""
COLOURS = {"gaia_bp_rp": ("gaia_bp", "gaia_rp")}
"""What is measured as the difference of two bands. It is listed and fitted as a band of its own."""
KNOWN_BANDS = (*EXTINCTION, *GAIA_BANDS, *COLOURS, *WISE_EXTINCTION)
"""All that need no `band_table`. Pan-STARRS 1's are AB magnitudes, and the rest are on the Vega system."""
NOMINAL_EXTINCTION = EXTINCTION | WISE_EXTINCTION | {"gaia_g": 2.4, "gaia_bp": 3.2, "gaia_rp": 1.9, "gaia_bp_rp": 1.3}
"""R for all of them. Gaia's are roughly those of the Sun behind E = 1; each template's own are multiples of these."""
BEND_SCALE = 5.0
"""In mag of E; see `bent`."""

STANDARD_R_V = 3.3
"""The R_V = A_V/E(B − V) at which `EXTINCTION` holds."""
E_GR_PER_E = 0.901
"""E(g − r) in mag for E = 1. This defines the unit of E (Eq. 30)."""
A_0_PER_E = 3.14
"""The extinction at 5,500 Å for E = 1, on the curve of Schlafly et al. (2016) that gives the paper's vector."""
SFD_A_V_PER_E = 2.742
"""Landolt's V for E = 1 by Schlafly & Finkbeiner (2011), ApJ 737, 103, table 6, at R_V = 3.1. It is a map's `A_V`."""
A_H_OVER_A_KS = 1.55
"""The ratio by which Section 2.1 turns a reddening vector, which gives only colours, into extinctions."""

GREATEST_MAGNITUDE = 50
"""In a table of templates, a magnitude or colour this far from 0 is taken for a mark of missing data, such as 99."""

# Schlafly et al. (2016, ApJ 821, 78): the reddening vector in the same bands is mean + x × slope, up to a grey term.
_MEAN = (0.65373283, 0.39063843, 0.20197893, 0.07871701, -0.00476316, -0.14213929, -0.23660605, -0.28522577)
_SLOPE = (-0.54278669, 0.03404903, 0.36841725, 0.42265873, 0.38247769, 0.14148814, -0.04020524, -0.13457319)
_R_V_PER_X = 9.1


def bent(e: Any) -> Any:
    """The second term of a wide band's extinction, A = k₁ E + k₂ bent(E).

    Dust takes a band's blue light first, and what is left is dimmed less, so k₂ < 0. This is E² at first. It then
    straightens, as the light that remains comes from the band's red edge.
    """
    return e * e / (1 + e / BEND_SCALE)


def schlafly_extinction(r_v: float) -> list[float]:
    """Derive R for any R_V, as Section 2.1 does for 3.3.

    The reddening vector of Schlafly et al. (2016) is shifted to the right A_H/A_Ks, and scaled to satisfy Eq. 30.

    Returns:
        The extinction in mag for E = 1, in each band of `EXTINCTION`.
    """
    x = (r_v - STANDARD_R_V) / _R_V_PER_X
    reddening = [mean + x * slope for mean, slope in zip(_MEAN, _SLOPE, strict=True)]
    g, r, *_, h, ks = reddening
    grey = (h - A_H_OVER_A_KS * ks) / (A_H_OVER_A_KS - 1)  # solves (h + grey)/(ks + grey) = A_H/A_Ks
    return [(value + grey) * E_GR_PER_E / (g - r) for value in reddening]


def extinction_vector(bands: Sequence[str], extinction: Mapping[str, float], r_v: float) -> list[float]:
    """R of Eq. 5, for any bands and R_V. Another R_V scales a band as it does the paper's bands of like extinction.

    Args:
        bands: The names of the bands.
        extinction: Values at `STANDARD_R_V` that add to those of Table 1, or override them.
        r_v: The R_V wanted.

    Returns:
        The extinction in mag for E = 1, (band,).
    """
    import numpy as np  # here, since every command reads `EXTINCTION` and not all need NumPy

    known = {**NOMINAL_EXTINCTION, **extinction}
    paper_factors = np.divide(schlafly_extinction(r_v), schlafly_extinction(STANDARD_R_V))
    paper_values = list(EXTINCTION.values())

    def tilted(value: float) -> float:
        return value * np.interp(value, paper_values[::-1], paper_factors[::-1])  # reversed, so that the values rise

    def of_colour(band: str) -> float:
        blue, red = (NOMINAL_EXTINCTION[part] for part in COLOURS[band])
        return known[band] * (tilted(blue) - tilted(red)) / (blue - red)

    return [of_colour(band) if band in COLOURS else tilted(known[band]) for band in bands]
