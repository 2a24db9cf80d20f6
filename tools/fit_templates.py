"""Fit the built-in templates to the published ones, write their coefficients, and print the residuals.

python tools/fit_templates.py
"""

import json

import numpy as np

from bayestar_wf.stars.builtin import COEFFICIENTS, MR, feh_basis, spline_basis
from bayestar_wf.stars.templates import published_files, read_tables

SOURCE = (
    "A least-squares fit to the stellar colours and luminosity function of Green et al. (2014, ApJ 783, 114; "
    "2015, ApJ 810, 25), as published in github.com/gregreen/bayestar."
)


def main() -> None:
    colors, luminosity = (table[table[:, 0] <= MR[-1]] for table in read_tables(*published_files()))
    design = spline_basis(colors[:, 0], 34)[:, :, None] * feh_basis(colors[:, 1], 4)[:, None]
    flat = design.reshape(len(colors), -1)
    fit = np.linalg.lstsq(flat, colors[:, 2:])[0].round(4)
    print("rms of each colour (mag):", (flat @ fit - colors[:, 2:]).std(axis=0).round(4))

    splines = spline_basis(luminosity[:, 0], 68)
    log_density = np.linalg.lstsq(splines, np.log(luminosity[:, 1]))[0].round(3)
    print("rms of ln density:", (splines @ log_density - np.log(luminosity[:, 1])).std().round(4))

    content = {
        "source": SOURCE,
        "colors": fit.T.reshape(-1, *design.shape[1:]).tolist(),
        "log_density": list(log_density),
    }
    COEFFICIENTS.write_text(json.dumps(content).replace("]], ", "]],\n") + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
