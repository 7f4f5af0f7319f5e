"""Each way to install keeps its own list of dependencies. They must not drift apart."""

import ast
import re
import sys
from functools import cache
from pathlib import Path

import pytest
from gnuradio import pas
from gnuradio.pas._build import VERSION

ROOT = Path(__file__).parents[1]
# GNU Radio or Matplotlib brings these along, or only an optional feature needs them.
NOT_OURS_TO_DECLARE = {"PIL", "PyQt5", "dask", "distributed", "gnuradio", "numpy", "pmt"}


@cache
def imported_packages():
    names = set()
    for path in ROOT.glob("python/pas/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module)
    return {name.split(".")[0] for name in names} - sys.stdlib_module_names - NOT_OURS_TO_DECLARE


@pytest.mark.parametrize(
    "name",
    [
        "pyproject.toml",
        "environment.yml",
        "recipe/recipe.yaml",
        "cmake/Package.cmake",
        "dev",
        "docs/install.md",
    ],
)
def test_every_package_that_is_imported_is_declared(name):
    text, packages = (ROOT / name).read_text(), imported_packages()
    assert "soundfile" in packages
    assert [package for package in packages if package not in text] == []


def test_the_recipe_has_this_version():
    assert re.search(r"version: (.*)", (ROOT / "recipe/recipe.yaml").read_text())[1] == VERSION
    assert pas.__version__ == VERSION
