"""The docs' code runs, their links lead somewhere, and the reference has every public name."""

import doctest
import inspect
import json
import os
import re
import shlex
import shutil
import subprocess
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

import vectfitx
import vectfitx.matlab
from vectfitx.cli import arguments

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
        with pytest.warns(vectfitx.VectfitWarning) if page.name == "findings.md" else nullcontext():
            exec(compile(block, str(page), "exec"), names)
    if page.name == "README.md":
        assert names["model"].tol_met and names["rmserr"] < 1e-3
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
    if inspect.isfunction(item):
        signature = inspect.signature(item)
        listed = text.partition("Parameters\n----------")[2].partition("\n\n")[0]
        named = re.findall(r"\w+", " ".join(re.findall(r"(?m)^\S[^:\n]*", listed)))
        assert set(signature.parameters) - {"self"} <= set(named)
        assert signature.return_annotation is None or "Returns\n-------" in text


def test_links_lead_somewhere():
    for page in [
        *PAGES,
        ROOT / "CONTRIBUTING.md",
        ROOT / "examples" / "README.md",
        ROOT / "matlab_reference" / "README.md",
    ]:
        for target in re.findall(r'(?:\]\(|src=")(?!http)([^)#"]+)', page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_reference_has_every_name():
    assert set(re.findall(r"(?m)^   (\w+)$", (ROOT / "docs" / "reference.md").read_text("utf-8"))) == set(
        PUBLIC
    )


def test_every_kind_of_finding_has_an_entry():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "vectfitx").rglob("*.py"))
    headings = re.findall(r"(?m)^### (.*)", (ROOT / "docs" / "findings.md").read_text("utf-8"))
    kinds = set(re.findall(r'Finding\(\s*"([a-z ]+)"', source))
    assert kinds == set(", ".join(headings).split(", "))


def test_the_commands_are_understood():
    lines = [
        line for page in PAGES for line in re.findall(r"(?m)^vectfitx ([a-z]+ .*)", page.read_text("utf-8"))
    ]
    commands = [shlex.split(line, comments=True) for line in lines if " --" in line or line.endswith(".mat")]
    assert len(commands) > 10
    for words in commands:
        assert arguments.parser().parse_args(words).command == words[0]


def test_the_tutorial_gives_the_same_edge_in_ngspice(ngspice):
    text, names = (ROOT / "docs" / "tutorial.md").read_text("utf-8"), {}
    shutil.copytree(ROOT / "examples", "examples")
    exec("\n".join(re.findall(r"(?s)```python\n(.*?)```", text)), names)
    Path("bench.cir").write_text(re.search(r"(?s)```text\n(.*?)```", text)[1])
    printed = subprocess.run([ngspice, "-b", "bench.cir"], capture_output=True, text=True).stdout
    t, volts = np.array(re.findall(r"(?m)^\d+\t(\S+)\t(\S+)", printed), float).T
    np.testing.assert_allclose(volts, np.interp(t, names["t"], names["transmitted"]), atol=0.01)


def test_every_released_name_and_argument_is_still_there():
    """The file lists, for each name of a release, its arguments in their order, or its members."""
    for name, released in json.loads((ROOT / "tests" / "data" / "released_names.json").read_text()).items():
        owner, _, member = name.partition(".")
        item = getattr(PUBLIC[owner], member) if member else PUBLIC[owner]
        if inspect.isclass(item):
            annotated = [getattr(base, "__annotations__", ()) for base in item.__mro__]
            assert set(released) <= set(dir(item)).union(*annotated), name
        else:
            assert list(inspect.signature(item).parameters)[: len(released)] == released, name
