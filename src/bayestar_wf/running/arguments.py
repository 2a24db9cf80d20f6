"""From what a user types to `bayestar-wf run`, to Snakemake's arguments."""

import re
import shlex
from pathlib import Path

from bayestar_wf.errors import InputError
from bayestar_wf.running.slurm import SBATCH
from bayestar_wf.runtime.fingerprints import PACKAGE

WORKFLOW = PACKAGE / "_workflow" if (PACKAGE / "_workflow" / "Snakefile").exists() else PACKAGE.parents[1]
"""The folder of the Snakefile: in the wheel, or else the checkout of an editable install."""
SLURM_STATUS = WORKFLOW / "profiles" / "cluster-generic" / "slurm-status.sh"
SLURM_STATUS_COMMAND = f"sh {shlex.quote(str(SLURM_STATUS))}"

_SUBMIT = "--cluster-generic-submit-cmd"
_STATUS = "--cluster-generic-status-cmd"
_CANCEL = "--cluster-generic-cancel-cmd"
_RENAMED = {
    "--cluster": _SUBMIT,
    "--cluster-status": _STATUS,
    "--cluster-cancel": _CANCEL,
    "--cluster-cancel-nargs": "--cluster-generic-cancel-nargs",
    "--cluster-sidecar": "--cluster-generic-sidecar-cmd",
}
_SBATCH_REQUEST = "--parsable --cpus-per-task={threads} --mem={resources.mem_mb} --time={resources.runtime}"


def modernise(arguments: list[str]) -> list[str]:
    """Turn `--cluster CMD`, its companions and `--slurm`, which Snakemake 8 removed, into their successors."""
    words: list[str] = []
    for word in arguments:
        flag, equals, value = word.partition("=")
        if flag in _RENAMED or flag in _RENAMED.values():
            words.append(_RENAMED.get(flag, flag))
            if equals:
                words.append(value)
        else:
            words += ["--executor", "slurm"] if word == "--slurm" else [word]
    if _SUBMIT not in words[:-1]:
        return words
    added = ["--executor=cluster-generic"]
    at = words.index(_SUBMIT) + 1
    if sbatch := SBATCH.match(words[at]):
        # The user's own options come later, and so prevail. Slurm refuses two ways of asking for memory.
        request = re.sub(r" --mem=\S+", "", _SBATCH_REQUEST) if "--mem-per-" in words[at] else _SBATCH_REQUEST
        words[at] = f"{sbatch[0]} {request} --output=.snakemake/slurm-%j.log{words[at][sbatch.end() :]}"
        added += [_STATUS, SLURM_STATUS_COMMAND, _CANCEL, "scancel"]
    return [*added, *words]


def profile(name: str) -> Path:
    """The folder of one of the workflow's own profiles."""
    return WORKFLOW / "profiles" / name


def find_config(file: Path) -> Path:
    """`config/paper.yaml` and `config/orion.yaml` are the workflow's own, unless the user has such a file."""
    for candidate in (file, *([WORKFLOW / file] if file.parent == Path("config") else [])):
        if candidate.is_file():
            return candidate
    cure = "check the path" if file.suffix else f"if it is a target, write `-- {file}` at the end"
    raise InputError(f"The config file {file} does not exist; {cure}.")
