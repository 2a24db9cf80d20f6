"""The whole config."""

from bayestar_wf.config.catalog import CatalogSettings
from bayestar_wf.config.model import ModelSettings
from bayestar_wf.config.results import ResultSettings


class Config(ResultSettings, ModelSettings, CatalogSettings):
    """Every setting of the workflow."""
