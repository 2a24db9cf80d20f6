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


def execute(notebook: nbformat.NotebookNode, folder: Path) -> None:
    """Run a notebook in `folder`, by the kernel `python3`, and fill in its outputs. An error in a cell is raised."""
    NotebookClient(notebook, record_timing=False, coalesce_streams=True).execute(cwd=str(folder))


def main() -> None:
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch).resolve()
        for stars in Path(os.environ.get("BAYESTAR_WF_DATA", "data")).rglob("ngc103.csv"):
            shutil.copy(stars, folder)
        execute(notebook, folder)
    text = nbformat.writes(notebook)
    NOTEBOOK.write_text(text.replace(f"{folder}/", "") + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
