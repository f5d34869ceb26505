"""The docs' code runs, their links lead somewhere, and the API page matches the package."""

import inspect
import os
import re
import shutil
from pathlib import Path

import pytest

import vectfitx
import vectfitx.matlab

ROOT = Path(__file__).parent.parent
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
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(compile(block, str(page), "exec"), names)
    if page.name == "README.md":
        assert names["model"].order == 9 and names["rmserr"] < 1e-3
    assert set(names) & set(vectfitx.__all__)


def test_links_lead_somewhere():
    for page in [*PAGES, ROOT / "matlab_reference" / "README.md"]:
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
