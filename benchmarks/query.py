"""CPU time of a million questions to a map, beside that of `dustmaps`; and the memory for one, from a large map.

python benchmarks/query.py [MAP]
"""

import contextlib
import io
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import astropy.units as u
import h5py
import healpy as hp
import numpy as np
import pandas as pd
from astropy.coordinates import SkyCoord
from dustmaps.bayestar import BayestarQuery

from bayestar_wf import DustMap
from bayestar_wf.model.bands import EXTINCTION
from bayestar_wf.model.grid import MU_EDGES, distance
from bayestar_wf.traits.values import Traits

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from maps import synthetic

POSITIONS = 1_000_000
FEWER = 50_000
"""The slower questions are timed on this many places."""
SIGHTLINES = 4_000_000
ONE_PLACE = """
import sys, time
import astropy.units as u
from astropy.coordinates import SkyCoord
from bayestar_wf import DustMap
start = time.process_time()
place = SkyCoord(45 * u.deg, 20 * u.deg, 1 * u.kpc, frame="galactic")
assert DustMap(sys.argv[1]).query(place, "A_V")["status"] == "ok"
peak_kb = int(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
print(f"  one place: {time.process_time() - start:.2f} s, and {peak_kb * 1024 / 1e6:.0f} MB with the libraries")
"""


def timed(function, *arguments, repeats=3, **options):
    """The least CPU time of some calls, and their result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        with contextlib.redirect_stdout(io.StringIO()):
            result = function(*arguments, **options)
        times.append(time.process_time() - start)
    return min(times), result


def measure(path):
    random = np.random.default_rng(0)
    with h5py.File(path) as file:
        info = file["pixel_info"][:]
        n_sightlines, n_samples, _ = file["samples"].shape
    pixels = random.choice(info, POSITIONS)
    l, b = hp.pix2ang(pixels["nside"].astype(int), pixels["healpix_index"].astype(int), nest=True, lonlat=True)
    s = distance(random.choice(MU_EDGES, POSITIONS))
    coords = SkyCoord(l * u.deg, b * u.deg, s * u.pc, frame="galactic")
    opening, ours = timed(DustMap, path)
    loading, theirs = timed(BayestarQuery, str(path))
    asking, table = timed(ours.query, coords)
    median_time, median = timed(theirs, coords, mode="median")
    sample_time, _ = timed(theirs, coords)
    print(f"{n_sightlines:,} sightlines of {n_samples} samples")
    print(f"  DustMap: open {opening:.2f} s, query {asking:.2f} s")
    print(f"  dustmaps: load {loading:.2f} s, median {median_time:.2f} s, one sample {sample_time:.2f} s")
    print(f"  largest difference of the medians: {np.abs(table['p50'] - median).max():.1e} mag")

    places = pd.DataFrame({"l": l, "b": b, "distance": s})
    for title, bands in (("8 bands", list(EXTINCTION)), ("G, BP and RP", ["gaia_g", "gaia_bp", "gaia_rp"])):
        stars = places.assign(**{band: random.uniform(15, 17, POSITIONS) for band in bands})
        stars = stars.assign(**{f"{band}_err": 0.02 for band in bands})
        exact, _ = timed(ours.deredden, stars)
        unsure, _ = timed(ours.deredden, stars.assign(distance_err=0.1 * s))
        print(f"  deredden {title}: {exact:.2f} s, or {unsure:.2f} s with distance errors of 10%")
    some = coords[:FEWER]
    folding, _ = timed(ours.query, some, distance_error=0.1 * some.distance)
    inverting, _ = timed(ours.distance_to, some, table["p50"][:FEWER], 0.05, repeats=1)
    print(f"  for {FEWER:,} places: query with such errors {folding:.2f} s, distance_to {inverting:.2f} s")


def measure_memory(path):
    """A map as this release makes them, with a fitted R_V in each zone. Its samples are left unwritten."""
    info = np.zeros(SIGHTLINES, synthetic.INFO)
    info[:] = (1024, 0, 1, 6, 13, 100, 97, 60)
    info["healpix_index"] = np.arange(SIGHTLINES)
    traits = Traits(3.3, 0.05, 0.1).rows().repeat(SIGHTLINES)
    traits["r_v"] = np.random.default_rng(0).normal(3.3, 0.2, SIGHTLINES // 256).repeat(256)
    with h5py.File(path, "w") as file:
        file.attrs.update(bands=list(EXTINCTION), extinction=list(EXTINCTION.values()))
        file.create_dataset("pixel_info", data=info).attrs["DM_bin_edges"] = MU_EDGES
        file.create_dataset("traits", data=traits, compression="gzip")
        file.create_dataset("samples", (SIGHTLINES, 100, len(MU_EDGES)), "f4", chunks=(2, 100, len(MU_EDGES)))
    print(f"{SIGHTLINES:,} sightlines of 100 samples", flush=True)
    subprocess.run([sys.executable, "-c", ONE_PLACE, path], check=True)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(sys.argv[1])
    else:
        with tempfile.TemporaryDirectory() as folder:
            for sky, n_samples in [
                (synthetic.disc(30, 0, 0.7), 100),
                (synthetic.split(synthetic.northern_sky(128)), 5),
            ]:
                measure(synthetic.write_map(Path(folder, "map.h5"), sky, synthetic.lumpy_disk, n_samples))
            measure_memory(Path(folder, "map.h5"))
