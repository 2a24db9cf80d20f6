"""Single stars: their templates, their surfaces in distance and reddening, and their estimates.

This is Section 2.1 and Appendix A of Green et al. 2019. In the order in which a star meets them:

    templates    M_model(Θ) of Eq. 3, from `builtin`, `mist` or files, with `binaries`, and bands from `band_table`
    thinning     the fifth of them that is enough for most stars
    library      the templates, and in `observations` the stars, as the kernels read them
    fit          the likelihood of each template (Eq. 3 to 5), and its weight
    surfaces     p̃(μ, E) of Eq. 12, made by the steps in `gridding` and `smoothing`
    knots        the compact form in which a surface is stored
    reliability  the distances that a sightline's stars can vouch for
    estimates    each star's parameters, for the catalogue (Eq. 2)

`quoted` has the surfaces of stars whose distances and reddenings come ready made.
"""
