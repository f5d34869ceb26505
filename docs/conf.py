"""Sphinx's settings. The README gives the command."""

from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers import TextLexer

import vectfitx

project = "vectfitx"
author = copyright = "The vectfitx developers"
release = vectfitx.__version__

extensions = ["myst_parser", "sphinx.ext.autosummary", "numpydoc"]
html_theme = "furo"
exclude_patterns = ["_build"]
templates_path = ["_templates"]
html_static_path = ["_static"]
html_css_files = ["manual.css"]
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
# Equations become MathML, which a browser sets by itself, with no script and no network.
html_math_renderer = "mathml"
default_role = "py:obj"
autodoc_typehints = "none"
# A class's page has its methods in full, and its docstring has its attributes.
numpydoc_show_class_members = False

_RESULTS = (
    "FilterResult",
    "FitResult",
    "LineModel",
    "PassivityReport",
    "PoleTable",
    "ReducedModel",
    "Resonances",
    "RLCNetwork",
    "TransmissionLine",
)


def _signature(app: Any, what: str, name: str, *_: Any) -> tuple[str, None] | None:
    """Hide the constructors that are not public."""
    return ("", None) if name.endswith(_RESULTS) else None


def _inline_math(writer: Any, node: nodes.math) -> None:
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _block_math(writer: Any, node: nodes.math_block) -> None:
    writer.body.append(f'<div class="math">{convert(node.astext(), display="block")}</div>')
    raise nodes.SkipNode


def setup(app: Any) -> None:
    app.connect("autodoc-process-signature", _signature, priority=100)
    app.add_html_math_renderer("mathml", (_inline_math, None), (_block_math, None))
    app.add_lexer("output", TextLexer)
