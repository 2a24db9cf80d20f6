"""Whether a map can be trusted at a place, and if not, why."""

import numpy as np

from bayestar_wf.maps.mapfile import MapFile, has_range

STATUS = ("outside_map", "not_converged", "too_few_stars", "too_near", "too_far", "ok")
"""A place's status is the first of these that applies, and its code is the index here."""
OUTSIDE_MAP = STATUS.index("outside_map")
OK = STATUS.index("ok")


def status_codes(dust: MapFile, rows: np.ndarray, mu: np.ndarray | float) -> np.ndarray:
    """Judge places by their sightlines' convergence and range of reliable distances.

    Args:
        dust: The map.
        rows: Each place's sightline, or −1 outside the map, (place,).
        mu: Distance modulus in mag: one for all, or (place,).

    Returns:
        Indices into `STATUS`, (place,).
    """
    converged, near, far = dust.reliability(rows)
    mu = np.asarray(mu, np.float32)  # as the limits are stored, so that a limit itself is reliable
    faults = {
        "outside_map": rows < 0,
        "not_converged": converged == 0,
        "too_few_stars": ~has_range(near, far),
        "too_near": mu < near,
        "too_far": mu > far,
    }
    codes = [np.uint8(STATUS.index(name)) for name in faults]
    return np.select(list(faults.values()), codes, default=np.uint8(OK))
