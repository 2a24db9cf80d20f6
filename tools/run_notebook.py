"""Run the tutorial's notebook in a scratch folder, and store it with its outputs.

python tools/run_notebook.py

The stars are taken from under BAYESTAR_WF_DATA if they are there, and else downloaded.
"""

import os
import shutil
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).parents[1] / "docs/tutorial.ipynb"


def execute(folder: Path) -> nbformat.NotebookNode:
    """The notebook after a run in `folder`, by the kernel `python3`. An error in a cell is raised."""
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    NotebookClient(notebook, record_timing=False, coalesce_streams=True).execute(cwd=str(folder))
    return notebook


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch).resolve()
        for stars in Path(os.environ.get("BAYESTAR_WF_DATA", "data")).rglob("ngc103.csv"):
            shutil.copy(stars, folder)
        text = nbformat.writes(execute(folder))
    NOTEBOOK.write_text(text.replace(f"{folder}/", "") + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
