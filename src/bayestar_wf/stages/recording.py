"""Put together the provenance of a map or a star catalogue."""

import json
from collections.abc import Mapping
from typing import Any

from bayestar_wf.io.files import sha256
from bayestar_wf.io.provenance import PROVENANCE_KEY, UNIT, input_checksums
from bayestar_wf.version import __version__

_TEMPLATE_FILES = ("colors", "luminosity_function", "band_table")


def provenance(files: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, str]:
    """The attribute that records what made a result.

    Args:
        files: The catalogue's `account`, and any `colors`, `luminosity_function` and `band_table` of the user's own.
        settings: Those that can change the result.
    """
    inputs = input_checksums(files["account"]) or {}
    inputs |= {name: [sha256(files[name])] for name in _TEMPLATE_FILES if name in files}
    record = {"version": __version__, "settings": settings, "inputs": inputs, "unit": UNIT}
    return {PROVENANCE_KEY: json.dumps(record, sort_keys=True)}
