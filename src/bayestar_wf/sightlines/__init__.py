"""Sampling the dust along one sightline, alone or within a patch of neighbours.

A profile y[d] is the reddening in cells at distance bin d, and k[d] = y[d] − y[d − 1] ≥ 0 is its jump there.
Kernels work with base-2 logarithms; what they hand back is in natural ones.
"""
