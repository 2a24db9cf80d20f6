"""Let scripts run under a Python whose path has a space in it, as in "My Drive", or that is given options."""

import shlex
import sys

from snakemake.shell import shell

# Bash runs these lines before it parses Snakemake's command, which follows the last. Any other command runs as it
# would have, under Snakemake's usual options.
_RUN_IF_PYTHON = r"""set -euo pipefail
job_command=${BASH_EXECUTION_STRING-}
job_command=${job_command#*$'\nfi\n '}
if [[ $job_command == "$job_python "* ]]; then
    eval 'exec "$job_python" ${job_options[@]+"${job_options[@]}"}' "${job_command#"$job_python"}"
fi
"""


def quote_python(*options: str) -> None:
    """Snakemake leaves Python's path unquoted in a script's command. Where that matters, a shell prefix quotes it.

    Any `options` go between that path and the script's.
    """
    quoted = shlex.quote(sys.executable)
    if options or quoted != sys.executable:
        prefix = f"job_python={quoted}\njob_options=({shlex.join(options)})\n{_RUN_IF_PYTHON}"
        shell.prefix(prefix.replace("{", "{{").replace("}", "}}"))  # Snakemake formats it
