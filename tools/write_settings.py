"""Rewrite the table of settings at the end of docs/configuration.md from the schema.

python tools/write_settings.py
"""

from pathlib import Path

import yaml
from pydantic_core import to_jsonable_python

from bayestar_wf.config.loading import setting_fields

PAGE = Path(__file__).parents[1] / "docs/configuration.md"
HEADING = "## Every setting\n"


def page() -> str:
    """The page, with its table up to date."""
    fields = setting_fields()
    rows = ["", "| Setting | Default | |", "|---|---|---|"]
    for name, field in fields.items():
        default = ""
        if not field.is_required() and not any(other.startswith(f"{name}.") for other in fields):
            value = to_jsonable_python(field.get_default(call_default_factory=True))
            default = f"`{yaml.safe_dump([value], default_flow_style=True, width=1000).strip()[1:-1]}`"
        elif isinstance(field.default, str):
            default = f"`{field.default}`"
        description = " ".join((field.description or "").split()).replace("|", "\\|")
        rows.append(f"| `{name}` | {default} | {description} |")
    return PAGE.read_text(encoding="utf-8").partition(HEADING)[0] + HEADING + "\n".join(rows) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
