"""Put MIST's K and M dwarfs on the observed main sequence.

The models make them too hot and too blue, by up to half a magnitude in g − Ks, which would pass for dust in front of
near stars. Their M_Ks is right. So at solar [Fe/H], each band is moved to its observed value at the same M_Ks, and
stars of other [Fe/H] and ages move as much as that star of their mass.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from bayestar_wf.stars.templates import make_templates
from mist.models import BANDS, Corrections

BEGINS = 3.7
WHOLE = 4.5
"""The M_Ks between which the shift is phased in: the early K dwarfs."""
FAINTEST = 9.7
"""The M_Ks of the last observed type that is used, M7."""
_SMOOTHING = 0.25  # mag of M_Ks, over which the table's noise is averaged


def read_sequence(path: Path) -> pd.DataFrame:
    """Mamajek's mean dwarfs from G5 to M7: `log_teff`, and absolute magnitudes in Gaia DR2, 2MASS and WISE."""
    lines = path.read_text(encoding="utf-8").splitlines()
    first, last = (i for i, line in enumerate(lines) if line.lstrip("# ").startswith("SpT "))
    names = lines[first].split()[1:-1]
    table = pd.DataFrame([line.split()[1:-1] for line in lines[first + 1 : last]], columns=names)
    table = table.apply(pd.to_numeric, errors="coerce")
    table = table[table["M_Ks"].between(BEGINS - 0.4, FAINTEST)].interpolate()
    rp = table["M_G"] - table["G-Rp"]
    h = table["M_Ks"] + table["H-Ks"]
    w1 = table["M_Ks"] - table["Ks-W1"]
    columns = {"log_teff": table["logT"], "gaia2_g": table["M_G"], "gaia2_bp": rp + table["Bp-Rp"], "gaia2_rp": rp}
    columns |= {"tmass_j": h + table["J-H"], "tmass_h": h, "tmass_ks": table["M_Ks"]}
    return pd.DataFrame(columns | {"wise_w1": w1, "wise_w2": w1 - table["W1-W2"]})


def _in_pan_starrs(observed: pd.DataFrame, model: pd.DataFrame) -> dict[str, np.ndarray]:
    """The same dwarfs in Pan-STARRS 1, from the built-in templates, whose colours are observed too.

    The models tie the two surveys together. They are good at that, since the bands overlap.
    """
    builtin = make_templates("builtin")
    solar = np.isclose(builtin.feh, -0.2) & (builtin.mr > 4)  # on the paper's scale of [Fe/H]
    locus = pd.DataFrame(builtin.magnitudes[solar], columns=builtin.bands)
    bp_rp = observed["gaia2_bp"] - observed["gaia2_rp"]
    model_bp_rp = model["gaia2_bp"] - model["gaia2_rp"]
    g_z = np.interp(bp_rp, model_bp_rp, model["ps1_g"] - model["ps1_z"])
    i = observed["gaia2_rp"] + np.interp(bp_rp, model_bp_rp, model["ps1_i"] - model["gaia2_rp"])
    locus_g_z = locus["ps1_g"] - locus["ps1_z"]
    return {band: i + np.interp(g_z, locus_g_z, locus[band] - locus["ps1_i"]) for band in BANDS[:5]}


def cool_dwarf_shifts(path: Path, solar: pd.DataFrame, corrections: Corrections) -> pd.DataFrame:
    """What to add to `log_teff` and to each band, by `mass`.

    Args:
        path: Mamajek's table.
        solar: An isochrone of the Sun's [Fe/H] and age.
        corrections: MIST's.
    """
    dwarfs = solar[solar["mass"] < 1][::-1]  # from bright to faint
    model = pd.DataFrame(corrections.magnitudes(dwarfs), columns=BANDS).assign(log_teff=dwarfs["log_teff"].to_numpy())
    observed = read_sequence(path)
    observed = observed.assign(**_in_pan_starrs(observed, model))

    m_ks = model["tmass_ks"].to_numpy()
    smoothing = np.exp(-0.5 * ((m_ks[:, None] - observed["tmass_ks"].to_numpy()) / _SMOOTHING) ** 2)
    smoothing /= smoothing.sum(axis=1, keepdims=True)
    phased_in = np.interp(m_ks, [BEGINS, WHOLE], [0, 1])
    shifts = {"mass": dwarfs["mass"].to_numpy()}
    for name in observed:
        at_types = observed[name] - np.interp(observed["tmass_ks"], m_ks, model[name])
        shifts[name] = phased_in * (smoothing @ at_types.to_numpy())
    shifts |= {band: shifts[band.replace("gaia3", "gaia2")] for band in BANDS}
    return pd.DataFrame(shifts)[::-1]
