"""Why a job failed, in one sentence."""

import re
import shutil
from collections.abc import Mapping
from pathlib import Path

from bayestar_wf.running.slurm_states import MORE
from bayestar_wf.stages.job import DISK_FULL, read_failure, read_usage

_FULL_BELOW_BYTES = 1e6
_REFUSAL = re.compile(
    r"sbatch failed\. The error message was '(.+?)'\.\n|submission failed with exception: (.+)For further error",
    re.DOTALL,
)
NOT_SUBMITTED = "could not be submitted; check its account, partition and resources, and that `sbatch` works"
NOT_STARTED = "did not start; check that the submit command works, and see any message of it above"


def cause_of_failure(logs: Mapping[str, Path], executor_says: str | None, queue_says: str | None) -> tuple[str, bool]:
    """One sentence for a job or a group, from each member's name and log, and whether a member said it itself."""
    if cause := next(filter(None, map(read_failure, logs.values())), None):
        return cause, True
    # The member that was at work; or else, of those that had not begun, any.
    job = max(logs, key=lambda name: (not read_usage(logs[name]), logs[name].exists()))
    if shutil.disk_usage(".").free < _FULL_BELOW_BYTES:
        return DISK_FULL.format(Path.cwd()), False
    report = executor_says or ""
    if refusal := _REFUSAL.search(report):
        why = " ".join((refusal[1] or refusal[2]).split())
        return f"Slurm refused {job} ({why}); correct the request and run again.", False
    if "Error submitting jobscript" in report:
        return f"The submit command refused {job}; see its message above, correct it and run again.", False
    how = queue_says or f"was cancelled or killed, perhaps for memory or time; {MORE}"
    return f"The job {job} {how}.", False
