"""How kernels are compiled and cached.

Kernels allocate nothing: their callers pass in scratch arrays. That lets them run without numba's reference
counting, which costs more than the arithmetic in a short function.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import llvmlite.binding as llvm
import numba
from numba.core.caching import UserProvidedCacheLocator

from bayestar_wf.runtime.cache import cache_folder
from bayestar_wf.runtime.fingerprints import fingerprint

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INTERNAL = _OPTIONS | {"no_cpython_wrapper": True}
_njit: Any = numba.njit
_config: Any = numba.config


def compiled(function: F) -> F:
    """A function that only kernels call."""
    return _njit(**_INTERNAL)(function)


def inline(function: F) -> F:
    """A short function that only kernels call, merged into each caller."""
    return _njit(forceinline=True, **_INTERNAL)(function)


def kernel(function: F) -> F:
    """A compiled function that Python calls. It releases the GIL, and is cached on disk.

    Give it one signature. Then jobs that compile it at the same moment write the same thing under the same name, each
    by an atomic rename, and need no lock.
    """
    ours = {
        "CACHE_DIR": str(_cache_folder(function.__code__.co_filename)),
        "CACHE_LOCATOR_CLASSES": f"{__name__}.{AnyCopy.__name__}",
    }
    before = {name: getattr(_config, name, "") for name in ours}
    vars(_config).update(ours)
    try:
        return _njit(cache=True, **_OPTIONS)(function)
    finally:
        vars(_config).update(before)


class AnyCopy(UserProvidedCacheLocator):
    """Lets all copies of the same code share their kernels, wherever and whenever they were installed."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        """The name of the module's folder, without the hash of its place that numba would add."""
        return Path(py_file).parent.name

    def get_source_stamp(self) -> int:
        """Always the same, as the fingerprint in the cache's name already tells a change."""
        return 0


@cache
def _cache_folder(module_file: str) -> Path:
    """Named for the CPU and for all code that a kernel can call, since numba watches only the kernel's own file."""
    cpu = f"{llvm.get_host_cpu_name()} {llvm.get_host_cpu_features().flatten()}"
    key = f"{fingerprint(module_file)} {numba.__version__} {cpu}"
    return cache_folder("kernels", hashlib.sha256(key.encode()).hexdigest()[:16])
