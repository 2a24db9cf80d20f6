"""What the project says of itself is true."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
import yaml
from launching import ROOT

import bayestar_wf
from bayestar_wf.cli import main


def normalised(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def test_every_package_that_is_imported_is_declared_and_locked():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    declared = set(map(normalised, project["dependencies"] + extras["dustmaps"] + extras["mwdust"]))
    files = [*ROOT.glob("src/**/*.py"), *ROOT.glob("workflow/scripts/*.py"), *ROOT.glob("rules/**/*.smk")]
    statement = re.compile(r"(?m)^ *(?:from (\w+)[\w.]* import |import (\w+)[\w.]*(?: as \w+)?(?:  #.*)?$)")
    imported = {"".join(names) for file in files for names in statement.findall(file.read_text())}
    providers = packages_distributions()
    needed = {normalised(providers[name][0]) for name in imported - {"bayestar_wf", *sys.stdlib_module_names}}
    assert {"llvmlite", "pillow", "rich"} < needed <= declared
    assert declared <= set(map(normalised, (ROOT / "requirements.lock").read_text().splitlines()))


def test_the_makefile_finds_each_marked_test_by_the_text_of_its_file(request):
    marks = {(item.path, mark.name) for item in request.config.all_tests for mark in item.iter_markers()}
    assert all(f"mark.{name}" in file.read_text() for file, name in marks if name in ("fields", "system"))


def test_there_is_one_version(capsys):
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == bayestar_wf.__version__
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"bayestar-wf {bayestar_wf.__version__}\n"


def test_no_line_of_the_package_makes_two_assignments():
    def is_double(node):
        if not (isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple)):
            return False
        target = node.targets[0]
        if not isinstance(target, ast.Tuple):
            return False
        is_swap = set(map(ast.unparse, target.elts)) == set(map(ast.unparse, node.value.elts))
        return not is_swap

    trees = {file: ast.parse(file.read_text()) for file in ROOT.glob("src/**/*.py")}
    assert not [f"{file}:{node.lineno}" for file, tree in trees.items() for node in ast.walk(tree) if is_double(node)]
