"""Run Snakemake on the workflow, in this process."""

import io
import re
import sys
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stderr
from pathlib import Path

from snakemake import cli
from snakemake.utils import available_cpu_count
from snakemake_interface_common.exceptions import WorkflowError

from bayestar_wf.config.catalog import SOURCES
from bayestar_wf.errors import WARNING, InputError
from bayestar_wf.running import slurm
from bayestar_wf.running.arguments import WORKFLOW, find_config, modernise, profile

_NAMES_INPUT = re.compile(rf"({'|'.join(SOURCES)}|map)\b")  # such a --config needs no file


def _parse(arguments: list[str]) -> tuple[ArgumentParser, Namespace]:
    """Snakemake's own reading, without its notice of the profiles or its pages of usage."""
    try:
        with redirect_stderr(io.StringIO()) as said:
            return cli.parse_args(arguments)
    except SystemExit as stop:
        if not stop.code:
            raise
        complaint = said.getvalue().strip().rpartition("\n")[2].split("rror: ", 1)[-1]
    except (WorkflowError, ValueError) as error:
        complaint = str(error)
    raise InputError(f"Snakemake does not accept these arguments ({complaint}); see `snakemake --help`.")


def read_arguments(arguments: list[str]) -> tuple[ArgumentParser, Namespace]:
    """Snakemake's parser and options, with the workflow, its profiles and a config filled in."""
    own = [f"--snakefile={WORKFLOW / 'Snakefile'}", f"--workflow-profile={profile('default')}"]
    arguments = own + modernise(arguments)
    parser, options = _parse(arguments)
    if options.executor in ("slurm", "cluster-generic"):  # beneath any profile of the user's own
        inherited = [] if any(word.startswith("--profile") for word in arguments) else options.profile or []
        profiles = [f"--profile={name}" for name in (profile(options.executor), *inherited)]
        parser, options = _parse(profiles + arguments)
    if options.executor in (None, "local") and options.cores is None and options.jobs is None:
        options.cores = available_cpu_count()
    if not options.configfile and not any(map(_NAMES_INPUT.match, options.config or [])):
        found = [file for folder in (options.directory or ".", ".") if (file := Path(folder, "config.yaml")).is_file()]
        if not found and not options.config:
            raise InputError("There is no config.yaml here; write one with `bayestar-wf init`, or name a --configfile.")
        options.configfile = found[:1]
    options.configfile = [find_config(Path(file)) for file in options.configfile or []]
    return parser, options


def launch(parser: ArgumentParser, options: Namespace, terse: bool) -> bool:
    """Run, and tell whether that succeeded. If `terse`, our logger plugin writes to the terminal, not Snakemake."""
    is_followed = options.cluster_generic_status_cmd or slurm.SBATCH.match(options.cluster_generic_submit_cmd or "")
    if options.executor == "cluster-generic" and not (options.dryrun or is_followed):
        print(
            f"{WARNING}Without --cluster-status, a job that the queue kills goes unnoticed; if the run then hangs, "
            "stop it and run the same command again.",
            file=sys.stderr,
        )
    if terse and not options.logger:
        options.logger = ["bayestar-wf"]
    return cli.args_to_api(options, parser)
