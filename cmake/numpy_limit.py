"""Gives the wheel its dependencies, which keep NumPy 2 out if this GNU Radio cannot take it."""

import runpy
from collections.abc import Mapping
from pathlib import Path
from typing import Any

ENVIRONMENT = Path(__file__).parents[1] / "python" / "pas" / "_environment.py"


def dynamic_metadata(settings: Mapping[str, Any], project: Mapping[str, Any]) -> dict[str, Any]:
    limited = runpy.run_path(str(ENVIRONMENT))["needs_numpy_1"]()
    return {"dependencies": ["numpy<2" if limited else "numpy", *settings["others"]]}


def dynamic_wheel(settings: Mapping[str, Any]) -> dict[str, bool]:
    """The sdist's list holds only for the machine that made it."""
    return {"dependencies": True}
