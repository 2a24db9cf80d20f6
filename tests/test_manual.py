"""The site is built from the pages as they are, and a fault in one fails the build."""

import shutil

import nbformat
import pytest
from launching import ROOT
from mkdocs.commands.build import build
from mkdocs.config import load_config
from mkdocs.exceptions import Abort
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

PACKAGE = """
from typing import TYPE_CHECKING
if TYPE_CHECKING:
    from bayestar_wf.inner import redden
__all__ = ["redden"]
"""
INNER = '''
def redden(depth: float) -> None:
    """Dim a star.

    Args:
        depth: In mag.

    Example:
        >>> redden(1)
    """
'''
OUTPUTS = [
    new_output("stream", text="\r 10%"),
    new_output("stream", text="\r\x1b[32m100%\x1b[0m\n\n# <stored>\n"),
    new_output("display_data", {"image/png": "AAAA\n", "text/plain": "<Figure>"}),
    new_output("execute_result", {"text/html": "<table>\n\n<tr><td>*0.3*</td></tr></table>", "text/plain": "plain"}),
]


def notebook(text="# Tour\n\n[R_V](guide.md#r_v-and-μ)", outputs=OUTPUTS):
    return nbformat.writes(new_notebook(cells=[new_markdown_cell(text), new_code_cell("1 / 0", outputs=outputs)]))


FILES = {
    "README.md": "# Front\n\n[R_V](docs/guide.md#r_v-and-μ), [tour](docs/guide.ipynb), [licence](LICENSE)",
    "CONTRIBUTING.md": "# Contributing\n\n## Tests",
    "LICENSE": "MIT",
    "docs/guide.md": "# Guide\n\n## R_V, and μ\n\n[tests](../CONTRIBUTING.md#tests), [front](../README.md)",
    "docs/guide.ipynb": notebook(),
    "docs/reference.md": "# Reference\n\n<!-- every name in bayestar_wf.__all__ -->",
    "src/bayestar_wf/__init__.py": PACKAGE,
    "src/bayestar_wf/inner.py": INNER,
}


def build_small(folder, changes):
    """Build a few pages with the manual's own settings and hooks."""
    shutil.copy(ROOT / "mkdocs.yml", folder)
    shutil.copytree(ROOT / "tools/manual", folder / "tools/manual")
    for name, text in (FILES | changes).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    nav = ["index.md", "guide.md", "guide.ipynb", "reference.md", "contributing.md"]
    build(load_config(str(folder / "mkdocs.yml"), nav=nav))
    return {page.stem: page.read_text(encoding="utf-8") for page in (folder / "site").glob("*.html")}


def test_links_notebooks_and_docstrings_reach_the_site(tmp_path):
    pages = build_small(tmp_path, {})
    assert 'href="contributing.html#tests"' in pages["guide"] and 'id="r_v-and-μ"' in pages["guide"]
    assert 'href="guide-notebook.html">tour' in pages["index"] and 'href="files/LICENSE.txt"' in pages["index"]
    assert (tmp_path / "site/files/LICENSE.txt").read_text() == "MIT"
    for shown in ("<pre>100%\n\n# &lt;stored&gt;</pre>", 'src="data:image/png;base64,AAAA"', "<td>*0.3*</td>"):
        assert shown in pages["guide-notebook"]
    assert (tmp_path / "site/files/guide.ipynb").read_text(encoding="utf-8") == FILES["docs/guide.ipynb"]
    assert "Dim a star." in pages["reference"] and "<blockquote>" not in pages["reference"]


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("CONTRIBUTING.md", "## Tests\n\n[lost](docs/lost.md)", "lost.md"),
        ("README.md", "[right only in the site](guide.md)", "guide.md"),
        ("README.md", "[lost](docs/guide.md#lost)", "#lost"),
        ("docs/guide.ipynb", notebook("[lost](lost.md)"), "lost.md"),
        ("docs/guide.ipynb", notebook(outputs=[new_output("error", ename="Oops", evalue="", traceback=[])]), "Oops"),
        ("docs/stray.md", "# Stray", "stray.md"),
        ("docs/stray.ipynb", notebook(), "stray.ipynb"),
        ("src/bayestar_wf/inner.py", INNER.replace("depth: In", "width: In"), "width"),
        ("src/bayestar_wf/__init__.py", PACKAGE + '__all__ += ["unseen"]', "unseen"),
    ],
    ids=["link", "GitHub", "anchor", "cell", "error", "page", "notebook", "docstring", "name"],
)
def test_a_fault_fails_the_build(tmp_path, caplog, name, text, complaint):
    with pytest.raises(Abort):
        build_small(tmp_path, {name: text})
    assert complaint in caplog.text
