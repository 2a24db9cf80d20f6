"""The paper's passbands."""

EXTINCTION = {
    "ps1_g": 3.518,
    "ps1_r": 2.617,
    "ps1_i": 1.971,
    "ps1_z": 1.549,
    "ps1_y": 1.263,
    "tmass_j": 0.7927,
    "tmass_h": 0.4690,
    "tmass_ks": 0.3026,
}
"""Extinction in mag for E = 1, at R_V = 3.3: Green et al. (2019), table 1."""
