"""The nested HEALPix index of Górski et al. (2005), as healpy gives it. healpy itself takes over a second to load."""

import numpy as np


def nested_index(nside: int, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The pixel of each position. Angles are in degrees, with longitudes from 0 up to 360."""
    z = np.cos(np.pi / 2 - np.radians(lat))
    quarters = np.radians(lon) * (2 / np.pi) % 4

    rising = (nside * (0.5 + quarters) - nside * z * 0.75).astype(int)
    falling = (nside * (0.5 + quarters) + nside * z * 0.75).astype(int)
    up, down = rising // nside, falling // nside
    face = np.where(up == down, up | 4, np.where(up < down, up, down + 8))
    x, y = falling % nside, nside - 1 - rising % nside

    if (cap := np.abs(z) > 2 / 3).any():
        quarter, north = quarters[cap].astype(int), z[cap] > 0
        from_pole, along = nside * np.sqrt(3 * (1 - np.abs(z[cap]))), quarters[cap] - quarter
        east, west = (np.minimum((part * from_pole).astype(int), nside - 1) for part in (along, 1 - along))
        face[cap] = np.where(north, quarter, quarter + 8)
        x[cap], y[cap] = np.where(north, nside - 1 - west, east), np.where(north, nside - 1 - east, west)

    spread = sum(((np.arange(nside) >> bit) & 1) << (2 * bit) for bit in range(nside.bit_length()))
    return face * nside**2 + np.take(spread, x) + 2 * np.take(spread, y)
