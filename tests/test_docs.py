import importlib
import inspect
import re
import runpy

import pytest
from launching import ROOT

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("config/*.md"), *ROOT.glob("docs/*.md")]
EQUATIONS = re.compile(r"Eq\. ([A-E]?\d+(?:(?:, | and | to )[A-E]?\d+)*)")


def test_the_table_of_settings_is_current():
    tool = runpy.run_path(str(ROOT / "tools/write_settings.py"))
    assert tool["PAGE"].read_text(encoding="utf-8") == tool["page"](), "run tools/write_settings.py"


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(",", "").replace(" ", "-") for heading in headings]


def test_every_page_is_in_the_navigation():
    listed = re.findall(r"(?m)^ +- (?:.*: )?(\S+)$", (ROOT / "mkdocs.yml").read_text(encoding="utf-8"))
    pages = [page.name for page in ROOT.glob("docs/*") if page.suffix in (".md", ".ipynb")]
    assert [page for page in pages if page not in listed] == [], "add a line under `nav` in mkdocs.yml"


def equations(text):
    return {number for listed in EQUATIONS.findall(text) for number in re.findall(r"[A-E]?\d+", listed)}


def test_the_table_of_equations_leads_to_code_that_cites_them():
    table = (ROOT / "docs/method.md").read_text(encoding="utf-8").split("## From the paper to the code")[1]
    rows = re.findall(r"^\|(.*)\|.*\| `(\S+)\.py` \|(.*)\|$", table, re.MULTILINE)
    assert len(rows) == table.count("\n|") - 2
    for in_paper, file, names in rows:
        module = importlib.import_module("bayestar_wf." + file.replace("/", "."))
        assert set(re.findall(r"`(\w+)`", names)) <= set(vars(module)), file
        assert equations(in_paper) <= equations(inspect.getsource(module)), file
    assert len(equations(table)) >= 12


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: str(page.relative_to(ROOT)))
def test_the_files_that_a_page_names_exist(page):
    named = re.findall(r"[` ]((?:benchmarks|rules|src|tests|tools|workflow)/[\w/.]*[\w/])", page.read_text("utf-8"))
    assert [name for name in named if not (ROOT / name).exists()] == []
