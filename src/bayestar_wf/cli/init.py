"""`bayestar-wf init`: a config to start from."""

import argparse
import shlex
from pathlib import Path

from bayestar_wf.errors import InputError


def main(arguments: list[str]) -> int:
    """Write a config.yaml that explains every setting."""
    parser = argparse.ArgumentParser(prog="bayestar-wf init", description=main.__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=Path(), help="default: this one")
    folder = parser.parse_args(arguments).folder
    config = folder / "config.yaml"
    if config.exists():
        raise InputError(f"{config} already exists; move it away, or name another folder.")

    from bayestar_wf.running.template import commented_config

    try:
        folder.mkdir(parents=True, exist_ok=True)
        config.write_text(commented_config(), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{config} cannot be written ({error.strerror}); name another folder.") from None
    where = "" if folder == Path() else f" --directory {shlex.quote(str(folder))}"
    print(f"Wrote {config}. Name your stars in it, then: bayestar-wf run{where}")
    return 0
