"""A hook of MkDocs that makes a page of each notebook under docs/, with its stored outputs. Nothing is executed."""

import html
import re
from base64 import b64encode
from pathlib import PurePosixPath

import nbformat
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from nbformat import NotebookNode

logger = get_plugin_logger("notebooks")

_SUFFIX = ".ipynb"
_IMAGES = ("image/png", "image/jpeg", "image/svg+xml")
_TERMINAL_CODES = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_OVERWRITTEN = re.compile(r"(?m)^.*\r(?!$)")
"""What a progress bar has drawn over."""


class Notebook(File):
    """A notebook that MkDocs takes for a page."""

    def is_documentation_page(self) -> bool:
        return True


def on_files(files: Files, config: MkDocsConfig) -> None:
    for file in [file for file in files if file.src_uri.endswith(_SUFFIX)]:
        files.remove(file)
        # The page's name leaves room for a Markdown page of the same stem.
        page = file.src_uri.removesuffix(_SUFFIX) + "-notebook.html"
        files.append(
            Notebook(file.src_uri, file.src_dir, file.dest_dir, False, dest_uri=page, inclusion=file.inclusion)
        )
        if file.inclusion.is_included():
            files.append(File.generated(config, f"files/{file.src_uri}", abs_src_path=file.abs_src_path))


def on_page_read_source(page: Page, config: MkDocsConfig) -> str | None:
    if not isinstance(page.file, Notebook):
        return None
    name = PurePosixPath(page.file.src_uri)
    parts = []
    for cell in nbformat.read(page.file.abs_src_path, as_version=4).cells:
        if cell.cell_type == "markdown":
            parts.append(_prose(cell))
        elif cell.cell_type == "code" and cell.source.strip():
            parts.append(f"`````python\n{cell.source}\n`````")
            parts += [f'<div class="output">{_output(output, name)}</div>' for output in _joined(cell.outputs)]
    top = "../" * (len(name.parts) - 1)
    parts.append(f"[Download this notebook]({top}files/{name})")
    return "\n\n".join(parts)


def _prose(cell: NotebookNode) -> str:
    """A cell's Markdown, with the images that were pasted into it."""
    text = cell.source
    for name, forms in cell.get("attachments", {}).items():
        text = text.replace(f"attachment:{name}", _image(forms) or "")
    return text


def _joined(outputs: list[NotebookNode]) -> list[NotebookNode]:
    """The outputs, with text that was printed in pieces made one."""
    joined = outputs[:1]
    for output in outputs[1:]:
        if output.output_type == joined[-1].output_type == "stream":
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined


def _output(output: NotebookNode, name: PurePosixPath) -> str:
    """An output as HTML, in the richest of its forms that needs no script."""
    if output.output_type == "error":
        logger.warning("%s holds the error %s; mend it and run the notebook again.", name, output.ename)
        return ""
    if output.output_type == "stream":
        return _text(output.text)
    if image := _image(output.data):
        return f'<img src="{image}" alt="{html.escape(output.data.get("text/plain", ""))}">'
    return output.data.get("text/html") or _text(output.data.get("text/plain", ""))


def _image(forms: dict[str, str]) -> str | None:
    """An address that holds the image itself, if one of the `forms` is an image."""
    for kind in _IMAGES:
        if kind in forms:
            encoded = b64encode(forms[kind].encode()).decode() if kind.endswith("xml") else forms[kind]
            return f"data:{kind};base64,{''.join(encoded.split())}"
    return None


def _text(printed: str) -> str:
    shown = _OVERWRITTEN.sub("", _TERMINAL_CODES.sub("", printed))
    return f"<pre>{html.escape(shown.rstrip())}</pre>"
