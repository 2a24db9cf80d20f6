"""The joint pass: the dust of a whole block of sightlines, sampled at once.

Green et al. 2019 correlate voxels only over a few pc, and approximate their joint posterior pass by pass (Section 2.3).
This samples it outright, under a prior that reaches across degrees. In the order in which to read:

    blocks       which sightlines are sampled together
    prior        their dust, its angular scale, and the star counts
    likelihood   their stars, which `bundles` lays out and `cubics` reads, and its gradient
    posterior    the product of the two, in coordinates that suit the sampler, with `widths` and a `shear`
    hamiltonian  a chain's main move, which a guide steers; `hops` has the other
    chain        warming up from a `start`, and drawing
    sampler      two chains, which `convergence` compares, and retries
    depth        how far the result can be trusted
    systematic   the errors that no sampler can see
"""
