"""A hook of MkDocs that puts every name of `bayestar_wf.__all__` on the reference page."""

import runpy
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import Files
from mkdocs.structure.pages import Page

MARK = "<!-- every name in bayestar_wf.__all__ -->"


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    if MARK not in markdown:
        return markdown
    # mkdocstrings reads the source, so it finds a name by its import under TYPE_CHECKING, and fails without one.
    package = Path(config.config_file_path).parent / "src/bayestar_wf/__init__.py"
    names = runpy.run_path(str(package))["__all__"]
    return markdown.replace(MARK, "\n\n".join(f"::: bayestar_wf.{name}" for name in names))
