"""An extension of Griffe, which reads the docstrings. It takes only "Examples:" for code, and not "Example:"."""

import re
from typing import Any

import griffe


class Examples(griffe.Extension):
    """Has both headings read as code."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = re.sub(r"(?m)^Example:$", "Examples:", obj.docstring.value)
