"""Several maps as one. At each place the first that is reliable answers, or else the first that covers it."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayestar_wf.maps.gaia_law import SOLAR_COLOR
from bayestar_wf.maps.mapfile import MapFile
from bayestar_wf.maps.status import OK, OUTSIDE_MAP

Answer = dict[str, np.ndarray]
"""Arrays whose first axis is the place. That of `status` has indices into `STATUS`."""


class Question(NamedTuple):
    """What is known of the stars at some places. Each is (place,), or one number for all but for the first two.

    Attributes:
        l: Galactic longitude, in degrees.
        b: Galactic latitude, in degrees.
        s: Distance, in pc. A place whose distance is negative or NaN is outside every map.
        s_error: Its standard deviation, in pc.
        colors: The intrinsic BP − RP, in mag.
        magnitudes: The reddening or extinction, where the distance is what is sought.
        magnitudes_error: Its standard deviation, in mag.
    """

    l: np.ndarray
    b: np.ndarray
    s: Any = 0.0
    s_error: Any = 0.0
    colors: Any = SOLAR_COLOR
    magnitudes: Any = 0.0
    magnitudes_error: Any = 0.0

    def take(self, places: np.ndarray) -> "Question":
        """The same for some of the places."""
        return Question._make(values[places] if np.ndim(values) else values for values in self)


def first_reliable(maps: Sequence[MapFile], question: Question, ask: Callable[[MapFile, Question], Answer]) -> Answer:
    """Put a `question` to each map in turn, for the places that have no reliable answer yet.

    Returns:
        What `ask` gives. With several `maps` there is also `map`: the index of the one that answered, or −1.
    """
    first, *others = maps
    answer = ask(first, question)
    if others:
        answer["map"] = np.where(answer["status"] == OUTSIDE_MAP, -1, 0)
    for index, dust in enumerate(others, start=1):
        doubtful = np.flatnonzero(answer["status"] != OK)
        other = ask(dust, question.take(doubtful))
        is_first_to_cover = (answer["map"][doubtful] < 0) & (other["status"] != OUTSIDE_MAP)
        better = (other["status"] == OK) | is_first_to_cover
        for name, values in other.items():
            answer[name][doubtful[better]] = values[better]
        answer["map"][doubtful[better]] = index
    return answer
