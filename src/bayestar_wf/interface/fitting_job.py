"""The process in which `fit_stars` works: `python -m bayestar_wf.interface.fitting_job FOLDER CORES`."""

import logging
import math
import sys
import time
from pathlib import Path

import pyarrow.parquet as pq

from bayestar_wf.config import Config
from bayestar_wf.errors import ERROR, WARNING
from bayestar_wf.interface.fitting import RESULT_FILE, SETTINGS_FILE
from bayestar_wf.interface.fitting_stages import fit_in_folder
from bayestar_wf.stages.job import explain

_PROGRESS_SECONDS = 1


class _Teller:
    """Prints the progress, but not too often."""

    def __init__(self) -> None:
        self._told = -math.inf
        self.untold = ""

    def __call__(self, sentence: str) -> None:
        self.untold = sentence
        if sentence.startswith("0 ") or time.monotonic() - self._told >= _PROGRESS_SECONDS:
            print(sentence, flush=True)
            self._told = time.monotonic()
            self.untold = ""


def main(folder: Path, threads: int) -> int:
    """Fit the stars that the settings in `folder` name, and write them there."""
    logging.basicConfig(format=f"{WARNING}%(message)s")
    tell = _Teller()
    try:
        settings = Config.model_validate_json((folder / SETTINGS_FILE).read_bytes())
        pq.write_table(fit_in_folder(settings, folder, threads, tell), folder / RESULT_FILE)
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        print(ERROR + explain(error))
        return 1
    print(tell.untold)
    return 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), int(sys.argv[2])))
