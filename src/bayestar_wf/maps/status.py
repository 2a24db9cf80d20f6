"""Whether a map can be trusted at a place, and if not, why."""

import numpy as np

from bayestar_wf.maps.mapfile import has_range

STATUS = ("outside_map", "not_converged", "too_few_stars", "too_near", "too_far", "ok")


def status_codes(info: np.ndarray, rows: np.ndarray, mu: np.ndarray | float) -> np.ndarray:
    """The index of the first of `STATUS` that applies, for `rows` of a `/pixel_info` at distance modulus `mu`."""
    sightlines = info.take(rows)
    near, far = sightlines["DM_reliable_min"], sightlines["DM_reliable_max"]
    mu = np.asarray(mu, np.float32)  # as the limits are stored, so that a limit itself is reliable
    reasons = [rows < 0, sightlines["converged"] == 0, ~has_range(near, far), mu < near, mu > far]
    return np.select(reasons, np.arange(len(reasons), dtype=np.uint8), np.uint8(len(reasons)))
