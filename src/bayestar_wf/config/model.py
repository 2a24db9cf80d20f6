"""Settings for the statistical model and its sampler."""

from pydantic import Field

from bayestar_wf.bands import EXTINCTION
from bayestar_wf.config.base import Section


class ModelSettings(Section):
    """The model of stars and dust."""

    bands: list[str] = Field(list(EXTINCTION), min_length=2)
    """The passbands to fit, named as the catalogue's columns."""
    correlation_lengths: list[float] = [0.375, 0.75, 1.125, 1.5]
    """The kernel's length ℓ in each correlated pass, in pc."""
    seed: int = Field(0, ge=0)
    """Seed of all random numbers."""
