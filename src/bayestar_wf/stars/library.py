"""The templates, laid out for the kernels.

Kernels treat 16 consecutive templates at once, as the lanes of a vector. Those make a *block*.
"""

from typing import Any, NamedTuple

import numpy as np

from bayestar_wf.model.galaxy import Metallicity
from bayestar_wf.runtime.simd import LANES, aligned, padded
from bayestar_wf.stars.templates import DWARF_LOG_G, DWARF_MR, Templates

RULED_OUT = 1e30
"""A χ², or bits of weight, that exclude a template. Unlike infinity, it can be multiplied by 0."""

_BY_TEMPLATE = ("labels", "feh", "youth", "is_dwarf", "log2_density")


class Library(NamedTuple):
    """`Templates` in float32, and padded to whole blocks with templates of no weight.

    Attributes:
        magnitudes: Absolute magnitudes M(Θ), (block, band, lane).
        k1: Each template's own extinction is k₁ E + k₂ `bent`(E), in mag, (block, band, lane). Empty if all share R.
        k2: See there.
        labels: M_r, [Fe/H], and if the templates have them, Teff and log g, (label, template).
        feh: [Fe/H], (template,).
        youth: See `log2_youth_factor`, in 1/pc, (template,).
        is_dwarf: 1 or 0, (template,).
        log2_density: log2 of the luminosity function, (template,).
        extinction: R, in mag for E = 1, (band,).
        grey: 1 for a magnitude, and 0 for a colour, (band,).
        metallicity: That of the disks, for `star_prior`.
        all_blocks: The first and past-the-last block of all the templates, (2,).
        few_blocks: The same for the thinned ones, which follow them; or again for all.
    """

    magnitudes: np.ndarray
    k1: np.ndarray
    k2: np.ndarray
    labels: np.ndarray
    feh: np.ndarray
    youth: np.ndarray
    is_dwarf: np.ndarray
    log2_density: np.ndarray
    extinction: np.ndarray
    grey: np.ndarray
    metallicity: Metallicity
    all_blocks: np.ndarray
    few_blocks: np.ndarray

    @classmethod
    def of(cls, templates: Templates) -> "Library":
        """Rearrange `templates` into blocks."""
        every_block = np.array([0, padded(len(templates.mr)) // LANES])
        if templates.is_mist:
            k1, k2 = (_in_blocks(templates.extinction * term) for term in (templates.slope, templates.bend))
            labels = [templates.mr, templates.feh, templates.teff, templates.log_g]
            is_dwarf = templates.log_g > DWARF_LOG_G
        else:
            k1 = k2 = np.zeros((0, len(templates.bands), LANES), np.float32)
            labels = [templates.mr, templates.feh]
            is_dwarf = templates.mr.astype(np.float32) > DWARF_MR
        return cls(
            magnitudes=_in_blocks(templates.magnitudes),
            k1=k1,
            k2=k2,
            labels=aligned(np.array(labels)),
            feh=aligned(templates.feh),
            youth=aligned(templates.youth if templates.is_mist else np.zeros(len(is_dwarf))),
            is_dwarf=aligned(is_dwarf),
            log2_density=aligned(np.log2(templates.density), fill=-RULED_OUT),
            extinction=templates.extinction.astype(np.float32),
            grey=templates.grey.astype(np.float32),
            metallicity=templates.metallicity,
            all_blocks=every_block,
            few_blocks=every_block,
        )

    def with_thinned(self, few: Templates) -> "Library":
        """The same library, in which a star that is not precise is fitted to these `few` templates instead."""
        if not few.is_thinned:
            return self
        more = Library.of(few)
        joined: dict[str, Any] = {
            name: aligned(np.hstack([getattr(self, name), getattr(more, name)])) for name in _BY_TEMPLATE
        }
        magnitudes = aligned(np.concatenate([self.magnitudes, more.magnitudes]))
        return self._replace(**joined, magnitudes=magnitudes, few_blocks=more.all_blocks + len(self.magnitudes))


def _in_blocks(values: np.ndarray) -> np.ndarray:
    """From (template, band) to (block, band, lane)."""
    by_band = np.pad(values.T, ((0, 0), (0, -len(values) % LANES)), mode="edge")
    return aligned(by_band.reshape(len(by_band), -1, LANES).swapaxes(0, 1))
