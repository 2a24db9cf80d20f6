"""Whether a simulated field's map shows the edges of its blocks or its tiles."""

import h5py
import healpy
import numpy as np

from bayestar_wf.model.grid import MU_CENTRES
from bayestar_wf.sky.keys import join_key
from bayestar_wf.stages.row_files import read_rows


def blocks_of(folder):
    """Each sightline's block in a run's map, by its key."""
    with h5py.File(folder / "results/maps/map.h5") as file:
        info = file["pixel_info"][:]
        return dict(zip(join_key(info["nside"], info["healpix_index"]), file["joint"]["block"], strict=True))


def tiles_of(folder):
    """Each sightline's tile, likewise."""
    return dict(zip(*read_rows(folder / "work/tiles/sightlines.h5", "key", "tile"), strict=True))


def seams(recovery, part_of):
    """The rms difference of neighbours' profiles across a part's edge over that inside one: mapped, and true."""
    keys = join_key(recovery.nside, recovery.pixels)
    row_of = {pixel: row for row, pixel in enumerate(recovery.pixels) if keys[row] in part_of}
    sides = {pixel: healpy.get_all_neighbours(recovery.nside, pixel, nest=True)[::2] for pixel in row_of}
    pairs = [(row_of[pixel], row_of[other]) for pixel in row_of for other in sides[pixel] if other in row_of]
    across = np.array([part_of[keys[row]] != part_of[keys[other]] for row, other in pairs])
    if across.all() or not across.any():
        return [np.nan, np.nan]
    first, second = np.transpose(pairs)
    ratios = []
    for profiles in (recovery.percentiles[1], recovery.truth):
        squares = np.square(profiles[first] - profiles[second])[:, (MU_CENTRES > 6) & (MU_CENTRES < 14)]
        ratios.append(np.sqrt(squares[across].mean() / squares[~across].mean()))
    return ratios
