"""The extinction at any wavelength, and through any filter.

From Pan-STARRS 1's g to WISE's W2, the curve is that of Schlafly et al. (2016, ApJ 821, 78), from which the paper's
extinction vector comes. Beyond them it goes on in the shape of Gordon et al. (2023, ApJ 950, 86).
"""

from functools import lru_cache

import astropy.units as u
import numpy as np
from dust_extinction.parameter_averages import G23
from scipy.interpolate import CubicSpline

from bayestar_wf.maps.passbands import WAVELENGTH_RANGE, Passband
from bayestar_wf.model.bands import E_GR_PER_E, EXTINCTION, STANDARD_R_V, WISE_EXTINCTION, extinction_vector

SOURCE = "the curve of Schlafly et al. (2016) at the map's R_V, continued by that of Gordon et al. (2023)"
ANCHORS = (5032.4, 6280.5, 7571.9, 8690.9, 9635.5, 12377.0, 16381.8, 21510.2, 32949.5, 44809.5)
"""For each band from g to W2, the wavelength in Å that is dimmed as much as the band is, for the reference star."""
REFERENCE_TEFF = 4500
"""That star's temperature in K. It is a giant, as are the stars on which the curve was measured."""
REFERENCE_E = 0.65 / E_GR_PER_E
"""Its reddening in mag."""

_USUAL_R_V = 3.1
"""What Gordon et al. call the dust that has `STANDARD_R_V` here."""
_SECOND_RADIATION_CONSTANT = 1.438777e8  # hc/k, in Å K


def extinction_at(wavelengths: np.ndarray, r_v: float) -> np.ndarray:
    """The extinction in mag for E = 1, at `wavelengths` in Å."""
    vector = extinction_vector([*EXTINCTION, *WISE_EXTINCTION], {}, r_v)
    measured = CubicSpline(np.log(ANCHORS), np.log(vector))
    nearest = np.clip(wavelengths, ANCHORS[0], ANCHORS[-1])
    extinction = np.exp(measured(np.log(nearest)))
    if np.any(nearest != wavelengths):
        shape = G23(Rv=np.clip(r_v * _USUAL_R_V / STANDARD_R_V, *G23.Rv_range))
        extinction *= shape(np.clip(wavelengths, *WAVELENGTH_RANGE) * u.AA) / shape(nearest * u.AA)
    return extinction


@lru_cache
def extinction_in(passband: Passband, r_v: float) -> float:
    """The extinction in mag for E = 1: that of the reference star, taken for a black body, over its reddening."""
    wavelengths = np.array(passband.wavelengths)
    extinction = extinction_at(wavelengths, r_v)
    if len(wavelengths) == 1:
        return float(extinction[0])
    photons = wavelengths**-4 / np.expm1(_SECOND_RADIATION_CONSTANT / (wavelengths * REFERENCE_TEFF))
    counted = photons * passband.response
    dimmed = counted * 10 ** (-0.4 * REFERENCE_E * extinction)
    share_left = np.trapezoid(dimmed, wavelengths) / np.trapezoid(counted, wavelengths)
    return float(-2.5 * np.log10(share_left) / REFERENCE_E)
