"""Quantities, forecasts and remarks on the results, as the terminal shows them."""

from collections.abc import Sequence
from pathlib import Path

from bayestar_wf.config import Config
from bayestar_wf.running.costs import Estimate
from bayestar_wf.stages.tiling import Tiling


def duration(seconds: float) -> str:
    """A time, as roughly as an estimate deserves."""
    for unit, length, below in (("s", 1, 100), ("min", 60, 100), ("h", 3600, 48)):
        if seconds < length * below:
            return f"{seconds / length:.{int(unit == 'h')}f} {unit}"
    return f"{seconds / 86400:.1f} days"


def volume(n_bytes: float) -> str:
    """An amount of memory or disk."""
    unit, scale = next((pair for pair in (("TB", 1e12), ("GB", 1e9)) if n_bytes >= pair[1]), ("MB", 1e6))
    return f"{n_bytes / scale:.{int(n_bytes < 10 * scale)}f} {unit}"


def forecast(tiling: Tiling, jobs: Sequence[Estimate], free_bytes: int, dropped_bytes: float = 0) -> str:
    """The size of a field, and what its remaining `jobs` will need. Of what they write, `dropped_bytes` do not stay."""
    written_bytes = sum(job.disk_bytes for job in jobs)
    disk = volume(written_bytes - dropped_bytes)
    if dropped_bytes:
        disk += f" kept, and at most {volume(written_bytes)} on the way"
    seconds = sum(job.seconds for job in jobs)
    rows = {
        "Stars": f"{sum(tile['stars'] for tile in tiling.values()):,}",
        "Sightlines": f"{sum(tile['sightlines'] for tile in tiling.values()):,}",
        "Tiles": f"{len(tiling):,}",
    }
    rows = (rows if tiling else {}) | {"Jobs to run": f"{len(jobs):,}"}
    if jobs:
        hours = max(seconds / 3600, 0.01)
        rows |= {
            "CPU-hours": f"about {hours:,.{0 if hours > 10 else 2}f} ({duration(seconds)} on one core)",
            "Peak memory": f"about {volume(1e6 * max(job.memory_mb for job in jobs))} in one job",
            "Disk": f"about {disk}, with {volume(free_bytes)} free",
        }
    return "\n".join(f"{name:<13}{value}" for name, value in rows.items())


def whereabouts() -> str:
    """Where the results are, and which to open first."""
    results = Path("results").absolute()
    best_first = ("report.html", "maps/map.h5", "tables/kernel.csv", "catalog")
    found = [name for name in best_first if (results / name).exists()]
    return f"The results are in {results}" + (f"; start with {found[0]}." if found else ".")


def dropped_passes(settings: Config) -> str | None:
    """A warning, if an earlier run left the maps of passes that these settings do not make."""
    last = len(settings.correlation_lengths)
    stored = {path: path.stem.removeprefix("iteration_") for path in Path("results/maps").glob("iteration_*.h5")}
    dropped = ", ".join(sorted(str(path) for path, n in stored.items() if n.isdecimal() and int(n) > last))
    if not dropped or settings.map:
        return None
    return (
        f"This run ends with pass {last}, so it does not update {dropped}; "
        "move or delete what an earlier run left there."
    )
