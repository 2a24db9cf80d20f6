"""For the job server: what numba does only when the first kernel is called."""

from bayestar_wf.runtime.jit import kernel


@kernel
def _nothing() -> None:
    pass


def warm_up() -> None:
    """Have numba load its tables of types and operations."""
    _nothing()
