"""The model written plainly, in double precision, for the kernels to be compared with."""

import itertools

import numpy as np
from scipy.signal import convolve2d
from scipy.stats import norm

TINY = 2.0**-35


def position(l, b, mu):
    s, l, b = 10 ** (mu / 5 + 1), np.radians(l), np.radians(b)
    return np.hypot(8000 - s * np.cos(l) * np.cos(b), s * np.sin(l) * np.cos(b)), s * np.sin(b)


def star_prior(l, b, mu, feh):
    r, z = position(l, b, mu)
    dr, dz = np.hypot(r, 500) - 8000, abs(z + 25) - 25
    disk = np.exp(-dz / 245 - dr / 2150) + 0.13 * np.exp(-dz / 743 - dr / 3261)
    radius = np.sqrt(r**2 + (z / 0.7) ** 2 + 500**2)
    halo = 0.003 * np.where(
        radius < 27800, (radius / 8000) ** -2.62, (27800 / 8000) ** -2.62 * (radius / 27800) ** -3.8
    )
    mean = -0.887 + 0.55 * np.exp(-abs(z + 25) / 500)
    disk_feh = 0.63 * norm.pdf(feh, mean, 0.2) + 0.37 * norm.pdf(feh, mean + 0.14, 0.2)
    return 10 ** (0.6 * mu) * (disk * disk_feh + halo * norm.pdf(feh, -1.46, 0.3))


def fit(templates, magnitude, error, parallax, l, b):
    """μ*, E*, weight and index of the templates on the padded grid, their covariance, and the fit statistic."""
    seen = np.isfinite(magnitude)
    design = np.column_stack([np.ones(seen.sum()), templates.extinction[seen]]) / error[seen, None]
    excess = ((magnitude - templates.magnitudes)[:, seen] / error[seen]).T
    mu, e = solution = np.linalg.lstsq(design, excess)[0]
    chi2 = ((excess - design @ solution) ** 2).sum(axis=0)
    if np.isfinite(parallax[0]):
        chi2 += ((parallax[0] - 10 ** (2 - 0.2 * mu)) / parallax[1]) ** 2
    t = np.flatnonzero((mu >= 3.8125) & (mu < 19.1875) & (e >= -0.195) & (e < 7.195))
    weight = np.exp(-(chi2[t] - chi2[t].min()) / 2) * star_prior(l, b, mu[t], templates.feh[t]) * templates.density[t]
    statistic = chi2[t].min() / (seen.sum() + (parallax[0] > parallax[1]))
    return mu[t], e[t], weight, t, np.linalg.inv(design.T @ design), statistic


def smooth_along_e(image, nside):
    scale = np.degrees(np.sqrt(4 * np.pi / (12 * nside**2))) * 60
    alpha, beta = 10 ** (0.880 * np.log10(scale) - 2.963), 10 ** (0.578 * np.log10(scale) - 1.879)
    smoothed, cells = image.copy(), np.arange(-3000, 3700)
    for y in range(1, 700):
        weights = norm.pdf(cells, y, np.clip(alpha * 0.01 * y + beta, 0.15, 0.5) * y)
        smoothed[:, y] = image @ np.bincount(np.clip(cells, 0, 699), weights) / weights.sum()
    return smoothed


def surface(mu, e, weight, covariance, nside):
    image, d, y = np.zeros((124, 740)), (mu - 3.8125) / 0.125, (e + 0.195) / 0.01
    for i, j in itertools.product((0, 1), repeat=2):
        rows, columns = d.astype(int) + i, y.astype(int) + j
        np.add.at(image, (rows, columns), weight * (1 - abs(d - rows)) * (1 - abs(y - columns)))
    in_cells = covariance / np.outer([0.125, 0.01], [0.125, 0.01]) + 13 / 12 * np.eye(2)
    offsets = np.stack(
        np.meshgrid(*(np.arange(-n, n + 1) for n in (7 * np.diag(in_cells) ** 0.5).astype(int)), indexing="ij")
    )
    gaussian = np.exp(-0.5 * np.einsum("aij,ab,bij->ij", offsets, np.linalg.inv(in_cells), offsets))
    smoothed = smooth_along_e(convolve2d(image, gaussian, "same")[2:-2, 20:-20], nside)
    return smoothed / smoothed.sum()


def all_profiles(n_bins, n_cells):
    return np.array(list(itertools.combinations_with_replacement(range(n_cells), n_bins)))


def u_and_log_g(profiles, m):
    k = np.diff(profiles.astype(int), prepend=0)
    u = np.where(k > 0, (np.log(0.01 * np.maximum(k, 1)) - m) / 1.6, np.minimum(0, (np.log(0.01) - m) / 1.6))
    return u, np.log(np.where(k > 0, 1 / np.maximum(k, 1), 1.5))


def log_likelihood(surfaces, floor, profiles, selection=None):
    """`surfaces` is p[star, d, y]."""
    bins = np.arange(profiles.shape[-1])
    value = np.log(floor + surfaces[:, bins, profiles].sum(axis=-1)).sum(axis=0)
    return value if selection is None else value - len(surfaces) * np.log(selection[bins, profiles].sum(axis=-1))


def inverse_correlations(directions, distances, length):
    """Q[d, j, i]."""
    r = distances[:, None, None] * np.linalg.norm(directions[:, None] - directions, axis=-1)
    return np.linalg.inv(np.where(np.eye(len(directions)), 1, np.exp(-((r**4 + 0.75**4) ** 0.25) / length)))


def deformed_precision(q, mixing):
    """Q̃[j, d, i, e]."""
    n_bins, n = q.shape[:2]
    full = np.zeros((n, n_bins, n, n_bins))
    for j, d, i, e in itertools.product(range(n), range(n_bins), repeat=2):
        if d == e:
            full[j, d, i, e] = q[d, j, i] if i == j else q[d, j, i] / (1 + 2 * mixing)
        elif abs(d - e) == 1 and i != j:
            full[j, d, i, e] = mixing * (q[d, j, i] + q[e, j, i]) / (2 * (1 + 2 * mixing))
    return full
