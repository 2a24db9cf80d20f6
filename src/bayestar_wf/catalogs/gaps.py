"""Empty cells in the columns that the cuts read.

The archives fill these columns. So a stray empty cell is a measurement that cannot be vouched for, whereas many mean
that the column was never fetched for those rows, and say nothing against them.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from bayestar_wf.io.values import Column, mask, numbers, text, without_placeholders

OFTEN_EMPTY = ("phot_g_mean_mag", "phot_bp_rp_excess_factor")
"""The archive itself leaves these empty for some stars, so they are unfilled only if no row has them."""

_MOST_STRAYS = 1000
"""A file with more empty cells than this in one column was joined from downloads with and without it."""
_LETTERS = ("ph_qual", "rd_flg", "cc_flg", "wise_qual", "cc_flags", "ab_flags")
_COUNTS = ("visibility_periods_used", "astrometric_n_good_obs_al")
"""No measured star has 0 of these; it stands for nothing in formats that have no empty integer."""
_NUMBERS = ("use_src", "gal_contam", "astrometric_chi2_al", "phot_g_mean_mag", "ruwe", "ext_flg")
_OF_ESTIMATES = ("sh_outflag", "fidelity", "xgb_av_outputflag", "quality_flags")
_READ_BY_CUTS = _LETTERS + _COUNTS + _NUMBERS + _OF_ESTIMATES + OFTEN_EMPTY
_OF_A_BAND = ("_aperture", "_kron", "_flags", "_rchi2", "_fracflux", "_qf")


def is_empty(quantity: str, column: Column) -> np.ndarray:
    """Which cells of a quantity's column hold nothing, or a placeholder, (row,)."""
    if quantity in _LETTERS:
        return mask(text(column.values).is_null())
    values = without_placeholders(numbers(column))
    return ~(values > 0) if quantity in _COUNTS else np.isnan(values)


@dataclass(frozen=True)
class Gaps:
    """How many of a whole file's `rows` are `empty`, for each quantity that a cut reads."""

    rows: int
    empty: Counter[str]

    @classmethod
    def count(cls, chunks: Iterable[Mapping[str, Column]]) -> "Gaps":
        """Those of a file, from each chunk's columns."""
        rows = 0
        empty: Counter[str] = Counter()
        for columns in chunks:
            rows += len(next(iter(columns.values())).values)
            for quantity, column in columns.items():
                if quantity in _READ_BY_CUTS or quantity.endswith(_OF_A_BAND):
                    empty[quantity] += int(is_empty(quantity, column).sum())
        return cls(rows, empty)

    def is_blank(self, quantity: str) -> bool:
        """Whether no row has the quantity."""
        return self.empty[quantity] == self.rows

    def is_unfilled(self, quantity: str) -> bool:
        """Whether too many rows lack the quantity to be strays."""
        if quantity in OFTEN_EMPTY:
            return self.is_blank(quantity)
        return self.empty[quantity] > min(self.rows / 2, _MOST_STRAYS)
