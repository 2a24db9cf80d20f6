"""The extinction in Gaia's bands, which are so wide that it depends on the star's colour and is not linear in the dust.

ESA's extinction law for EDR3 and DR3 gives k = A_band / A_0 as a cubic in X, the star's intrinsic BP − RP, and in A_0.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

SOLAR_COLOR = 0.82
"""The Sun's BP − RP, in mag."""
COLOR_RANGE = (-0.06, 2.5)
"""The intrinsic BP − RP of the stars to which the law was fitted, from 10,000 K to 3,500 K."""
GREATEST_A_0 = 20.0
"""The law was fitted up to this A_0, in mag."""
SOURCE = "ESA's EDR3 extinction law for the main sequence"

_NEWTON_STEPS = 4  # which find a colour to 0.005 mag behind any dust that the law was fitted for
_LEAST_DERIVATIVE = 0.3  # of the observed colour by the intrinsic one; it is less only beyond that dust

# For each power of A_0 from 0 to 3, the coefficients of 1, X, X² and X³.
_COEFFICIENTS = {
    "gaia_g": (
        (0.995970, -0.159726, 0.0122381, 9.07266e-4),
        (-0.0377160, 0.0114523, -9.36915e-4),
        (1.51347e-3, -2.60297e-4),
        (-2.52365e-5,),
    ),
    "gaia_bp": (
        (1.153632, -0.0814013, -0.0360130, 0.0192144),
        (-0.0223975, 6.60124e-3, -8.82248e-4),
        (8.40563e-4, -1.11216e-4),
        (-1.31018e-5,),
    ),
    "gaia_rp": (
        (0.663208, -0.0179847, 4.93769e-4, -2.67994e-3),
        (-6.51422e-3, -7.98009e-5, 2.55680e-4),
        (3.30180e-5, 1.10477e-5),
        (1.57894e-6,),
    ),
}


def gaia_extinction(band: str, a_0: Any, color: Any = SOLAR_COLOR) -> Any:
    """The extinction in one of Gaia's bands, in mag. It rises with `a_0` at any colour.

    A cubic must not be extrapolated. So a colour beyond `COLOR_RANGE` is taken for the nearer end of it, and dust
    beyond `GREATEST_A_0` dims the star at the rate that held there.

    Args:
        band: "gaia_g", "gaia_bp" or "gaia_rp".
        a_0: The extinction at 5,500 Å, in mag.
        color: The star's intrinsic BP − RP, in mag. It broadcasts with `a_0`.
    """
    return _cubic(_in_color(band, a_0), np.clip(color, *COLOR_RANGE))


def intrinsic_color(observed: np.ndarray, a_0: np.ndarray, bp_scale: Any = 1.0, rp_scale: Any = 1.0) -> np.ndarray:
    """The colour X for which X + A_BP − A_RP is the `observed` BP − RP, within `COLOR_RANGE`.

    Args:
        observed: In mag, (star,). Where it is NaN, the answer is the Sun's.
        a_0: The extinction at 5,500 Å, in mag, (star,).
        bp_scale: The factor by which A_BP differs from the law's, as for another R_V.
        rp_scale: The same for A_RP.
    """
    in_bp = _in_color("gaia_bp", a_0)
    in_rp = _in_color("gaia_rp", a_0)
    excess = [bp_scale * bp - rp_scale * rp for bp, rp in zip(in_bp, in_rp, strict=True)]
    x = np.full_like(observed, SOLAR_COLOR)
    derivative = [1 + excess[1], 2 * excess[2], 3 * excess[3]]
    for _ in range(_NEWTON_STEPS):
        miss = x + _cubic(excess, x) - observed
        x = np.clip(x - miss / np.maximum(_cubic(derivative, x), _LEAST_DERIVATIVE), *COLOR_RANGE)
    return np.where(np.isnan(x), SOLAR_COLOR, x)


def _in_color(band: str, a_0: Any) -> list[Any]:
    """The coefficients of 1, X, X² and X³ in a band's extinction, each shaped as `a_0`."""
    a = np.minimum(a_0, GREATEST_A_0)
    beyond = a_0 - a
    coefficients = []
    for power in range(4):
        k = [row[power] for row in _COEFFICIENTS[band] if power < len(row)]
        last_slope = sum((n + 1) * k_n * GREATEST_A_0**n for n, k_n in enumerate(k))
        coefficients.append(a * _cubic(k, a) + last_slope * beyond)
    return coefficients


def _cubic(coefficients: Sequence[Any], x: Any) -> Any:
    """A polynomial by Horner's rule. Unlike NumPy's own, this keeps single precision."""
    *lower, value = coefficients
    for coefficient in reversed(lower):
        value = value * x + coefficient
    return value
