"""Settings for the input stars."""

from bayestar_wf.config.base import Download, InputPath, Section


class CatalogSettings(Section):
    """Where the stars come from."""

    catalog: InputPath | Download | None = None
    """An already merged table of stars: a path, or {url, sha256}."""
