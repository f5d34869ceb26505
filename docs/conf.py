"""Sphinx's settings. The README gives the command."""

from typing import Any

import vectfitx

project = "vectfitx"
author = copyright = "The vectfitx developers"
release = vectfitx.__version__

extensions = ["myst_parser", "sphinx.ext.autosummary", "numpydoc"]
html_theme = "furo"
exclude_patterns = ["_build"]
templates_path = ["_templates"]
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "none"
# A class's page has its methods in full, and its docstring has its attributes.
numpydoc_show_class_members = False

_RESULTS = ("FitResult", "LineModel", "PassivityReport", "Resonances", "TransmissionLine")


def _signature(app: Any, what: str, name: str, *_: Any) -> tuple[str, None] | None:
    """Hide the constructors that are not public."""
    return ("", None) if name.endswith(_RESULTS) else None


def setup(app: Any) -> None:
    app.connect("autodoc-process-signature", _signature, priority=100)
