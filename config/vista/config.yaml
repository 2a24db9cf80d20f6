# Add VISTA's J, H and Ks (Vega magnitudes, as in VVV or VHS) to the paper's bands.
# The merged table then needs the columns vista_j, vista_j_err, and so on.
bands: [ps1_g, ps1_r, ps1_i, ps1_z, ps1_y, tmass_j, tmass_h, tmass_ks, vista_j, vista_h, vista_ks]
band_table: bands.csv  # written by tools/make_vista_table.py
extinction: {vista_j: 0.7678, vista_h: 0.4794, vista_ks: 0.3075}
