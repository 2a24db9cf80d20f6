# 8,683 real stars of Gaia DR3 around the open cluster NGC 103, at (l, b) = (119.8°, −1.4°), with only G and BP − RP.
# The file is from the manual of ASteCA (Perren et al.; MIT licence), and the data are ESA/Gaia/DPAC's.
surveys:
  gaia:
    url: https://raw.githubusercontent.com/asteca/ASteCA/acb129e6d3433ce5db93f98376c6d355c3bc5f86/docs/_static/field.csv
    sha256: 969d5a5b88a6fbb8e054b1e5ae8df442443751abb088ace37f0e22cb760f0f18
    name: ngc103.csv
