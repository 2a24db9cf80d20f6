"""Do `distance_to` and `deredden` hold the truth, for the stars of a simulated field that has been mapped?

python benchmarks/answers.py MAP STARS

STARS has `true_mu` and `true_e`. Their reddenings are given an error of 0.03 mag, and their distances one of 10%.
"""

import sys

import numpy as np
import pandas as pd

from bayestar_wf import DustMap
from bayestar_wf.model.grid import distance

E_ERROR = 0.03
DISTANCE_ERROR = 0.1


def measure(dust, stars):
    random = np.random.default_rng(0)
    s = distance(stars.true_mu.to_numpy())
    found = dust.distance_to(stars, random.normal(stars.true_e, E_ERROR), E_ERROR)
    held = (found["p16"] <= s) & (s <= found["p84"])
    is_limit = found["status"] == "lower_limit"
    print(f"distance_to: the 68% interval holds {held.mean():.0%} of {len(stars):,} stars")
    print(f"  {is_limit.mean():.0%} are lower limits, which hold {held[is_limit].mean():.0%}")
    print(f"  the rest hold {held[~is_limit].mean():.0%}")

    places = stars[["l", "b"]].assign(distance=random.normal(s, DISTANCE_ERROR * s), distance_err=DISTANCE_ERROR * s)
    # A star of no colour, so that g − r is the true reddening, by the definition of E.
    places = places.assign(colour=random.normal(0.901 * stars.true_e, 0.02), colour_err=0.02)
    for title, scatter in (("the map's scatter", None), ("no scatter", 0)):
        found = dust.deredden(places, {"colour": "E(g-r)"}, scatter=scatter).query("status == 'ok'")
        z = (found.colour_0 / found.colour_0_err).abs()
        print(
            f"deredden, with {title}: g − r of {len(found):,} reliable stars is off by {found.colour_0.median():+.3f}"
        )
        print(
            f"  its error is {found.colour_0_err.median():.3f}; 1σ holds {(z < 1).mean():.0%}, 2σ {(z < 2).mean():.0%}"
        )


if __name__ == "__main__":
    measure(DustMap(sys.argv[1]), pd.read_parquet(sys.argv[2]).dropna(subset="true_mu"))
