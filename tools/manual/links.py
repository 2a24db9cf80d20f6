"""A hook of MkDocs that brings files from outside docs/ into the site, so that links are written as for GitHub."""

import os
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit
from xml.etree.ElementTree import Element

from markdown import Extension, Markdown
from markdown.treeprocessors import Treeprocessor
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

OUTER_PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
"""Pages at the top of the checkout, and what the site calls them."""
_PRIORITY = 5
"""After Markdown has found the links, at 20, and before MkDocs checks them, at 0."""


class Links(Extension, Treeprocessor):
    """Rewrites the links of `page` from places in the checkout to places among the site's `files`."""

    page: Page
    files: Files

    def __init__(self, site: MkDocsConfig) -> None:
        super().__init__()
        self.site = site

    def extendMarkdown(self, md: Markdown) -> None:
        md.treeprocessors.register(self, "links", _PRIORITY)

    def run(self, root: Element) -> None:
        for tag, attribute in (("a", "href"), ("img", "src")):
            for element in root.iter(tag):
                link = urlsplit(element.get(attribute, ""))
                is_relative = link.path and not (link.scheme or link.netloc or link.path.startswith("/"))
                if is_relative and link.path.isprintable():  # Markdown hides an e-mail address in control characters
                    element.set(attribute, link._replace(path=quote(self._in_site(unquote(link.path)))).geturl())

    def _in_site(self, path: str) -> str:
        """A link's new path. One that leads nowhere still does, and MkDocs reports it."""
        checkout = Path(self.site.config_file_path).parent.resolve()
        docs = Path(self.site.docs_dir).resolve()
        target = (Path(self.page.file.abs_src_path).parent / path).resolve()
        if target.is_file() and target.is_relative_to(checkout) and not target.is_relative_to(docs):
            name = target.relative_to(checkout).as_posix()
            target = docs / (OUTER_PAGES.get(name) or self._add_as_text(name, target))
        return os.path.relpath(target, (docs / self.page.file.src_uri).parent)

    def _add_as_text(self, name: str, source: Path) -> str:
        """Put a file such as the licence into the site, under a name that a browser will show."""
        name = f"files/{name}.txt"
        if self.files.get_file_from_path(name) is None:
            self.files.append(File.generated(self.site, name, abs_src_path=str(source)))
        return name


def on_config(config: MkDocsConfig) -> None:
    config.markdown_extensions.append(Links(config))


def on_files(files: Files, config: MkDocsConfig) -> None:
    for source, name in OUTER_PAGES.items():
        files.append(File.generated(config, name, abs_src_path=str(Path(config.config_file_path).with_name(source))))


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> None:
    (links,) = (extension for extension in config.markdown_extensions if isinstance(extension, Links))
    links.page = page
    links.files = files
