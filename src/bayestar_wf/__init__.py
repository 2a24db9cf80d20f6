"""3D maps of Milky Way dust, by the method of Green et al. (2019)."""
