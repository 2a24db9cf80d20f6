# The model of Green et al. (2019), whatever the defaults are. Add a config that names the stars.
seed: 0
