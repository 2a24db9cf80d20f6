"""3D maps of Milky Way dust, by the method of Green et al. (2019)."""

import importlib
from typing import TYPE_CHECKING, Any

from bayestar_wf.errors import InputError
from bayestar_wf.version import __version__

if TYPE_CHECKING:
    from bayestar_wf.interface.dustmap import DustMap
    from bayestar_wf.interface.fitting import fit_stars
    from bayestar_wf.interface.making import make_map
    from bayestar_wf.maps.published import fetch_map

__all__ = ["DustMap", "InputError", "__version__", "fetch_map", "fit_stars", "make_map"]

_HOMES = {
    "DustMap": "interface.dustmap",
    "fetch_map": "maps.published",
    "fit_stars": "interface.fitting",
    "make_map": "interface.making",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command line and the Snakefile start without NumPy or astropy.
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
