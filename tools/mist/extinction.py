"""Each band's extinction, as a function of the star's colour and of E.

MIST gives it for the curve of Cardelli et al. (1989). Each band is scaled so that the kind of star on which the paper's
vector was measured has that vector.
"""

import numpy as np
import pandas as pd

from bayestar_wf.model.bands import A_0_PER_E, EXTINCTION, WISE_EXTINCTION, bent
from bayestar_wf.stars.mist import extinction_of
from mist.models import BANDS, Corrections

COLOURS = np.round(np.arange(-0.6, 5.01, 0.2), 1)
"""The values of BP − RP, in DR3's passbands, at which the extinction is tabulated."""
REFERENCE = pd.DataFrame({"feh": [0.0], "log_teff": np.log10([4500]), "log_g": [2.5]})
REFERENCE_A_V = 2.0
"""Schlafly et al. (2016) measured giants like this, behind about this much dust."""
OVERLAPS = {"g": ("ps1_g", "ps1_r", "ps1_i", "ps1_z"), "bp": ("ps1_g", "ps1_r"), "rp": ("ps1_i", "ps1_z")}
"""Each of Gaia's bands is scaled as these are, on average."""
_TEFFS = np.geomspace(2600, 45_000, 80)


def _dimming(corrections: Corrections, stars: pd.DataFrame) -> np.ndarray:
    """In mag, (A_V, star, band)."""
    by_dust = np.array([corrections.of(stars, dust) for dust in range(len(corrections.a_v))])
    return by_dust[0] - by_dust


def extinction_table(corrections: Corrections) -> np.ndarray:
    """k₁ and k₂ in A = k₁ E + k₂ `bent`(E), in mag, (2, colour, band)."""
    (at_reference,) = _dimming(corrections, REFERENCE)[corrections.a_v.tolist().index(REFERENCE_A_V)]
    model = dict(zip(BANDS, at_reference * A_0_PER_E / REFERENCE_A_V, strict=True))
    scale = {band: value / model[band] for band, value in (EXTINCTION | WISE_EXTINCTION).items()}
    for letter, others in OVERLAPS.items():
        mean = np.mean([scale[band] for band in others])
        scale |= {f"gaia2_{letter}": mean, f"gaia3_{letter}": mean}

    dwarfs = pd.DataFrame({"feh": 0.0, "log_teff": np.log10(_TEFFS[::-1]), "log_g": 4.5})
    dimming = _dimming(corrections, dwarfs) * [scale[band] for band in BANDS]
    e = corrections.a_v / A_0_PER_E
    k, *_ = np.linalg.lstsq(np.column_stack([e, bent(e)]), dimming.reshape(len(e), -1))
    k = k.reshape(2, len(dwarfs), len(BANDS))
    own = corrections.of(dwarfs)
    colour = own[:, BANDS.index("gaia3_rp")] - own[:, BANDS.index("gaia3_bp")]
    return extinction_of(COLOURS, colour, k)
