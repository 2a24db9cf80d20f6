"""The library of stellar templates: absolute magnitudes over M_r and [Fe/H], and the luminosity function."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bayestar_wf.bands import EXTINCTION
from bayestar_wf.errors import InputError
from bayestar_wf.files import PathLike, create_hdf5, open_hdf5

_PUBLISHED = "https://raw.githubusercontent.com/gregreen/bayestar/08c4acc57cf51ab240d131f989176639f65596fd/data/"
PUBLISHED = {
    "PS1_qz_2MASS_colors.dat": "aaba0801c71c4648806c7e93759151b00de800333caeb9be10024a0bc09e0fd0",
    "PSMrLF.dat": "25a95c694ceca096ba93cf58b974f0da088f49eb939c40b30a4351d360d4c2ef",
}
"""The colours and the luminosity function of Green et al., with their SHA-256 sums."""


class Templates(NamedTuple):
    """Templates that the luminosity function allows, ordered by M_r and then [Fe/H]."""

    mr: np.ndarray
    feh: np.ndarray
    density: np.ndarray
    """The luminosity function at each template."""
    magnitudes: np.ndarray
    """Absolute magnitudes, indexed [template, band]."""
    extinction: np.ndarray
    """Extinction in each band for E = 1, in mag."""
    bands: list[str]

    def save(self, path: PathLike) -> None:
        """Write them as HDF5."""
        with create_hdf5(path) as file:
            file.attrs["bands"] = self.bands
            for name in self._fields[:-1]:
                file.create_dataset(name, data=getattr(self, name), fletcher32=True)

    @classmethod
    def load(cls, path: PathLike) -> "Templates":
        """Read what `save` wrote."""
        with open_hdf5(path) as file:
            return cls._make([*(file[name][:] for name in cls._fields[:-1]), list(file.attrs["bands"])])


def published_files() -> list[Path]:
    """Local copies of the published colours and luminosity function."""
    from bayestar_wf.downloads import fetch

    return [fetch(_PUBLISHED + name, sha256) for name, sha256 in PUBLISHED.items()]


def read_numbers(path: PathLike, columns: Sequence[str]) -> np.ndarray:
    """A text table of finite numbers with just these columns, separated by spaces or commas."""
    cure = f"give rows of {len(columns)} numbers ({', '.join(columns)}), with any other line starting with #"
    raw = Path(path).read_bytes()
    text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
    rows = []
    for number, line in enumerate(text.splitlines(), 1):
        if words := line.partition("#")[0].replace(",", " ").split():
            try:
                rows.append([float(word) for word in words])
            except ValueError:
                raise InputError(f"Line {number} of {path} is not all numbers; {cure}.") from None
            if len(words) != len(columns) or not all(abs(value) < 99 or len(columns) == 2 for value in rows[-1]):
                raise InputError(f"Line {number} of {path} does not hold {len(columns)} usable numbers; {cure}.")
    if not rows or not np.isfinite(rows).all():
        raise InputError(f"{path} is empty or holds a value that is not finite; {cure}.")
    return np.array(rows)


def build_templates(
    templates: str | Mapping[str, Any] = "builtin", bands: Sequence[str] = tuple(EXTINCTION)
) -> Templates:
    """Templates as the settings of the same names describe them."""
    if templates == "builtin":
        from bayestar_wf.stars.builtin import builtin_tables

        files: Sequence[PathLike] = ["the built-in colours", "the built-in luminosity function"]
        colors, luminosity = builtin_tables()
    else:
        files = [templates["colors"], templates["luminosity_function"]] if isinstance(templates, Mapping) else published_files()
        colors = read_numbers(files[0], ["M_r", "[Fe/H]", "g−r", "r−i", "i−z", "z−y", "y−J", "J−H", "H−Ks"])
        luminosity = read_numbers(files[1], ["M_r", "density"])

    luminosity = luminosity[np.argsort(luminosity[:, 0], kind="stable")]
    colors = colors[np.lexsort((colors[:, 1], colors[:, 0]))]
    density = np.interp(colors[:, 0], luminosity[:, 0], luminosity[:, 1], left=0, right=0)
    if not (density > 0).any():
        raise InputError(f"{files[1]} is zero at every M_r of {files[0]}; give a luminosity function that covers them.")
    colors, density = colors[density > 0], density[density > 0]
    mr, feh = colors[:, :2].T
    from_g = np.cumsum(np.pad(-colors[:, 2:], ((0, 0), (1, 0))), axis=1)
    magnitudes = dict(zip(EXTINCTION, (from_g - from_g[:, 1:2] + mr[:, None]).T, strict=True))
    chosen = np.column_stack([magnitudes[band] for band in bands])
    return Templates(mr, feh, density, chosen, np.array([EXTINCTION[band] for band in bands]), list(bands))
