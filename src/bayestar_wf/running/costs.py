"""What a job costs, from its stars and sightlines. benchmarks/large.py prints these estimates beside measurements."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from bayestar_wf.stages.tiling import Tiling


class Size(NamedTuple):
    """What a job works on."""

    stars: float = 0
    sightlines: float = 0
    """Each counts in proportion to its samples, as 1 for 100."""
    stars_held: float = 0
    """The most stars in memory at once."""
    most_stars: float = 0
    """In one sightline."""
    tiles: int = 0
    block_stars: float = 0
    """The most in one block of the joint pass."""


class Linear(NamedTuple):
    """A quantity that grows with a job's size."""

    fixed: float = 0
    per_star: float = 0
    per_sightline: float = 0

    def of(self, stars: float, sightlines: float) -> float:
        """Its value for this size."""
        return self.fixed + self.per_star * stars + self.per_sightline * sightlines


class Cost(NamedTuple):
    """A rule's CPU time, peak memory and output."""

    seconds: Linear
    memory_mb: Linear
    disk_bytes: Linear = Linear()
    kernels: bool = False
    """Whether it is threaded, and may have to compile."""


_FIRST = Cost(Linear(1, 1.2e-4, 0.005), Linear(240, 1e-4), Linear(2e4, 12, 1500), kernels=True)
_CORRELATED = Cost(Linear(1, 1.8e-4, 0.005), Linear(230, 1e-4, 0.03), Linear(2e4, 12, 1500), kernels=True)
_JOINT = Cost(Linear(5, 3.5e-4, 0.008), Linear(300, 2e-5), Linear(2e4, 0, 4500), kernels=True)
_CATALOG = Cost(Linear(1, 7e-6), Linear(250, 1e-4), Linear(0, 80))
_FROM_MAP = Cost(Linear(2.5, 0, 5e-5), Linear(570, 0, 1e-3), Linear(2e5))
_MAP_BYTES = Linear(2e4, 20, 1500)

COSTS = {
    "read_catalog": _CATALOG,
    "read_estimates": _CATALOG,
    "split_surveys": _CATALOG,
    "match_surveys": _CATALOG,
    "fetch_survey": Cost(Linear(10), Linear(500)),
    "build_templates": Cost(Linear(1), Linear(110), Linear(2e6)),
    "pixelize": Cost(Linear(2.5, 4e-6), Linear(260, 6e-4), Linear(1e5, 80, 200)),
    "grid_stars": Cost(Linear(3, 1.7e-4, 0.007), Linear(310, 5e-4), Linear(2e4, 2200, 12e3), kernels=True),
    "sample_uncorrelated": _FIRST,
    "sample_correlated": _CORRELATED,
    "sample_holdout_uncorrelated": _FIRST,
    "sample_holdout_correlated": _CORRELATED,
    "sample_joint": _JOINT,
    "sample_holdout_joint": _JOINT,
    "score_holdout": Cost(Linear(2, 2e-4, 0.01), Linear(240, 1e-4), Linear(2e4, 0, 100), kernels=True),
    "assemble_map": Cost(Linear(0.3, 0, 6e-4), Linear(150, 0, 4.5e-4), _MAP_BYTES),
    "assemble_joint_map": Cost(Linear(0.5, 0, 1.5e-3), Linear(250, 0, 4.5e-4), Linear(2e4, 0, 8000)),
    "finish_map": Cost(Linear(0.3, 0, 5e-5), Linear(50), _MAP_BYTES),
    "trace_sightline": Cost(Linear(2), Linear(400), Linear(5e5), kernels=True),
    "estimate_stars": Cost(Linear(1, 1.7e-4), Linear(320, 8e-4), Linear(2e4, 160), kernels=True),
    "gather_stars": Cost(Linear(1, 2e-6), Linear(170, 1e-4), Linear(2e4, 160)),
    "count_stars": Cost(Linear(1, 0, 3e-3), Linear(290, 2e-4), Linear(2e4, 0, 20), kernels=True),
    "take_median": Cost(Linear(1.5, 0, 5e-4), Linear(200, 0, 3e-4), Linear(2e4, 0, 300)),
}
"""By the start of a rule's name. Any other rule is taken to read the whole map."""

# In input files, at the least.
_BYTES_PER_STAR = 100
_BYTES_PER_SIGHTLINE = 2000

_LARGEST_SHARD = 6e6  # stars; jobs that see the whole catalogue hold one shard of it at a time
_MB_PER_OPEN_STAR = 0.03  # a thread unpacks the surfaces of its sightline
_MB_PER_BLOCK_STAR = 0.013  # two threads share those of a block
_MB_PER_GUIDED_STAR = 0.008  # and each has its own guide
_THREAD_SECONDS = 600  # on a cluster, a job gets a thread for each so much work
_MANY_TILES = 16  # for each core; with so many, jobs of one thread keep a machine busy
_SNAKEMAKE_MB = 500
_COMPILING_MB = 500

# For each tile: a cluster job lays out all jobs before it, twice under Slurm.
_GRAPH_MB = 1
_GRAPH_SECONDS = 0.2


class Estimate(NamedTuple):
    """What one job should cost."""

    seconds: float
    memory_mb: float
    disk_bytes: float
    kernels: bool
    tiles: int


def estimate(rule: str, size: Size, threads: int = 1) -> Estimate:
    """The cost of a job of the named rule."""
    cost = next((cost for name, cost in COSTS.items() if rule.startswith(name)), _FROM_MAP)
    open_stars = cost.kernels * threads * size.most_stars
    block_stars = max(threads // 2, 1) * size.block_stars
    in_threads = _MB_PER_OPEN_STAR * open_stars + _MB_PER_BLOCK_STAR * block_stars
    in_threads += _MB_PER_GUIDED_STAR * threads * size.block_stars
    return Estimate(
        cost.seconds.of(size.stars, size.sightlines),
        cost.memory_mb.of(size.stars_held, size.sightlines) + in_threads,
        cost.disk_bytes.of(size.stars, size.sightlines),
        cost.kernels,
        size.tiles,
    )


def size_in_tiling(tiling: Tiling, tile: str | None, samples: int, joint: bool = False) -> Size:
    """Of one tile, or else of all. For the `joint` pass, it is that of the blocks that begin in the tile."""
    if joint and tile in tiling:
        own = tiling[tile]
        stars = own["block_stars"] * max(samples / 100, 1)
        sightlines = own["block_sightlines"] * max(samples / 100, 1)
        return Size(stars, sightlines, own["block_stars"], own["most_stars"], 1, own["most_block_stars"])
    tiles = [tiling[tile]] if tile in tiling else list(tiling.values())
    stars = sum(part["stars"] for part in tiles)
    most = max(part["most_stars"] for part in tiles)
    sightlines = sum(part["sightlines"] for part in tiles) * samples / 100
    return Size(stars, sightlines, stars if tile in tiling else min(stars, _LARGEST_SHARD), most, len(tiles))


def size_of_files(paths: Iterable[str], hold_stars: bool) -> Size:
    """A generous guess, where there is no tiling, from files and folders that hold stars, or else maps."""
    files = (file for path in map(Path, paths) for file in (path.rglob("*") if path.is_dir() else [path]))
    total = sum(file.stat().st_size for file in files if file.is_file())
    stars = total / _BYTES_PER_STAR
    return Size(stars, 0, min(stars, _LARGEST_SHARD)) if hold_stars else Size(0, total / _BYTES_PER_SIGHTLINE)


def threads_for(tiling: Tiling, tile: str, samples: int, cores: int | None) -> int:
    """How many threads a tile's jobs can use well, on one machine of so many `cores` or else on a cluster."""
    if cores is None:  # enough to keep a pass to minutes; more would wait longer in the queue
        wanted = estimate("sample_correlated", size_in_tiling(tiling, tile, samples)).seconds / _THREAD_SECONDS
    elif len(tiling) < _MANY_TILES * cores:  # the tile's share, so that a field of one tile uses them all
        wanted = cores * tiling[tile]["sightlines"] / sum(part["sightlines"] for part in tiling.values())
    else:
        wanted = 1
    return max(1, min(math.ceil(wanted), tiling[tile]["sightlines"] // 4))


def joint_threads_for(tiling: Tiling, tile: str, cores: int | None) -> int:
    """The same for the joint pass, in which each block has two chains."""
    if cores is None:
        wanted = estimate("sample_joint", size_in_tiling(tiling, tile, 100, joint=True)).seconds / _THREAD_SECONDS
    elif len(tiling) < _MANY_TILES * cores:
        wanted = cores * tiling[tile]["block_stars"] / sum(part["block_stars"] for part in tiling.values())
    else:
        wanted = 1
    return 1 if wanted <= 1 else 2 * min(math.ceil(wanted / 2), tiling[tile]["blocks"])


def memory_request(job: Estimate, attempt: int) -> int:
    """MB to ask of a cluster: half as much again as the estimate, doubled for each retry."""
    besides = _SNAKEMAKE_MB + job.tiles * _GRAPH_MB + job.kernels * _COMPILING_MB
    return 100 * math.ceil((1.5 * job.memory_mb + besides) / 100) * 2 ** (attempt - 1)


def time_request(job: Estimate, threads: int, attempt: int) -> int:
    """Minutes to ask of a cluster: eight times the estimate and some to start or compile, doubled for each retry."""
    seconds = (600 if job.kernels else 120) + job.tiles * _GRAPH_SECONDS + 8 * job.seconds / threads
    return math.ceil(seconds / 60) * 2 ** (attempt - 1)
