"""Sphinx's settings. The README gives the command."""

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
