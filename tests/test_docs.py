"""The docs' code runs, their links lead somewhere, and the API page matches the package."""

import doctest
import inspect
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import vectfitx
import vectfitx.matlab

ROOT = Path(__file__).parent.parent
PUBLIC = {name: getattr(module, name) for module in (vectfitx, vectfitx.matlab) for name in module.__all__}
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text("utf-8")], ids=lambda p: p.name
)
def test_the_code_runs(page, request):
    text, names = page.read_text("utf-8"), {}
    if "<!-- needs the originals -->" in text:
        if not os.environ.get("VECTFITX_ORIGINALS"):
            pytest.skip("needs the original .m files, in the folder that VECTFITX_ORIGINALS names")
        request.getfixturevalue("octave")
    shutil.copytree(ROOT / "examples", "examples")
    blocks = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    for block in blocks:
        exec(compile(block, str(page), "exec"), names)
    if page.name == "README.md":
        assert names["model"].order == 8 and names["rmserr"] < 1e-3
    imported = [name for name in PUBLIC if names.get(name) is PUBLIC[name]]
    unused = [name for name in imported if not re.search(rf"\b{name}[(.]", "".join(blocks))]
    assert imported and not unused


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_in_the_help_run(name):
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(PUBLIC[name], name, globs=PUBLIC | {"np": np}):
        assert not runner.run(example).failed


def public_callables():
    for name, item in PUBLIC.items():
        yield name, item
        for member in vars(item) if inspect.isclass(item) else ():
            if not member.startswith("_") and inspect.isfunction(getattr(item, member)):
                yield f"{name}.{member}", getattr(item, member)


@pytest.mark.parametrize(
    ("name", "item"), list(public_callables()), ids=lambda value: value if isinstance(value, str) else ""
)
def test_the_help_has_every_argument_the_result_and_an_example(name, item):
    text = inspect.getdoc(item)
    assert ">>>" in text.partition("Examples\n--------")[2]
    assert f"`{name.rpartition('.')[2]}" in (ROOT / "docs" / "api.md").read_text("utf-8")
    if inspect.isfunction(item):
        signature = inspect.signature(item)
        listed = text.partition("Parameters\n----------")[2].partition("\n\n")[0]
        named = re.findall(r"\w+", " ".join(re.findall(r"(?m)^\S[^:\n]*", listed)))
        assert set(signature.parameters) - {"self"} <= set(named)
        assert signature.return_annotation is None or "Returns\n-------" in text


def test_links_lead_somewhere():
    for page in [*PAGES, ROOT / "CONTRIBUTING.md", ROOT / "matlab_reference" / "README.md"]:
        for target in re.findall(r'(?:\]\(|src=")(?!http)([^)#"]+)', page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


@pytest.mark.parametrize("module", [vectfitx, vectfitx.matlab], ids=lambda module: module.__name__)
def test_the_api_page_has_every_name_and_argument(module):
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    for name in module.__all__:
        if inspect.isclass(item := getattr(module, name)):
            assert f"`{name}" in text
        else:
            listed = re.search(rf"`{name}\((.*?)\)`", text)[1].replace("*, ", "").split(", ")
            assert listed == list(inspect.signature(item).parameters)
