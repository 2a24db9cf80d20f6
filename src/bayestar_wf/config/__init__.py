"""The workflow's settings: their schema, and how a user's config is checked against it."""

from bayestar_wf.config.loading import load
from bayestar_wf.config.schema import Config

__all__ = ["Config", "load"]
