"""Settings for figures, checks and the report."""

from bayestar_wf.config.base import InputPath, Section


class ResultSettings(Section):
    """What is made from a map."""

    map: InputPath | None = None
    """An existing map in the Bayestar layout, to plot and check without any sampling."""
