"""A hook of MkDocs that writes the style sheet for the code that Pygments marks up."""

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from pygments.formatters import HtmlFormatter


def on_files(files: Files, config: MkDocsConfig) -> None:
    rules = HtmlFormatter(style="default").get_token_style_defs(".highlight")
    files.append(File.generated(config, "css/code.css", content="\n".join(rules)))
