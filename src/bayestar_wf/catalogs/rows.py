"""Find the star of the catalogue that each row of its input became."""

import logging

import numpy as np
import pandas as pd
import pyarrow as pa

from bayestar_wf.catalogs import merged, source_ids
from bayestar_wf.catalogs.account import Account
from bayestar_wf.catalogs.census import only_looking
from bayestar_wf.catalogs.inputs import Chunk, Input
from bayestar_wf.sky import sphere

_PLACE = ["l", "b"]
_IDENTITY = ["id", *_PLACE]

logger = logging.getLogger(__name__)


def identities(table: Input) -> pa.Table:
    """The `id`, `l` and `b` that each row would have in the catalogue. It must have been read once already."""
    with only_looking():
        parts = [_identity(chunk) for chunk in table.chunks(Account())]
    return pa.concat_tables(parts)


def _identity(chunk: Chunk) -> pa.Table:
    if chunk.input.kind.name == merged.SOURCE:
        l, b = merged.galactic(chunk)
        _, ids, _ = merged.identify(chunk, [l, b], set())
    else:
        ra, dec = chunk.position(("ra", "dec"))
        l, b = sphere.to_galactic(ra, dec)
        ids = source_ids.identify(chunk, ra, dec)["_key"]
    return pa.table([ids, l, b], _IDENTITY)


def star_of_each_row(rows: pa.Table, stars: pa.Table, where: str) -> np.ndarray:
    """The index among `stars` of each of the `rows`, or −1 for one that was cut. Both have `id`, `l` and `b`.

    A star whose id was missing, or a placeholder, has been given another, and is known by its position alone.
    """
    left = rows.select(_IDENTITY).to_pandas().reset_index(names="row")
    right = stars.select(_IDENTITY).to_pandas().reset_index(names="star")
    found = np.full(len(left), -1)
    by_identity = pd.merge(left, right, on=_IDENTITY)
    found[by_identity["row"]] = by_identity["star"]
    unmatched = (left[found < 0], right[~right["star"].isin(found)])
    by_place = pd.merge(*(part.drop_duplicates(_PLACE, keep=False) for part in unmatched), on=_PLACE)
    found[by_place["row"]] = by_place["star"]
    if n_lost := len(unmatched[1]) - len(by_place):
        logger.warning(
            "%d stars of %s share a position and lack an id, so their fits are left out; give each an id.",
            n_lost,
            where,
        )
    return found
