"""Work on a tile's sightlines in threads, without changing any result."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

T = TypeVar("T")
R = TypeVar("R")

SAMPLING, STAR_DRAWS, HOLDING_OUT = range(3)
"""Uses of random numbers."""


def in_order(function: Callable[[T], R], items: Iterable[T], threads: int) -> Iterator[R]:
    """`map`, in threads, holding only a few results at a time."""
    if threads <= 1:
        yield from map(function, items)
        return
    # Snakemake also offers a job's threads to BLAS, whose own would then spin against these and triple the cost.
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        running: deque[Future[R]] = deque()
        for item in items:
            running.append(pool.submit(function, item))
            if len(running) > 32 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def generator(seed: int, use: int, key: int, *stage: int) -> np.random.Generator:
    """Random numbers that depend on the seed, their use and the sightline's key, and so on no tile or thread."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(use, int(key), *stage))))
