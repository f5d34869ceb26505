"""Draw the manual's pictures again. One that follows a block of code is that block's figure."""

import os
import re
import runpy
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parent
EXAMPLES = DOCS.parent / "examples"


def save(name: str) -> None:
    plt.gcf().savefig(DOCS / "images" / f"{name}.png", dpi=80)
    plt.close("all")


plt.switch_backend("Agg")
warnings.simplefilter("ignore")
with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    shutil.copytree(EXAMPLES, "examples")
    for page in DOCS.glob("*.md"):
        blocks = re.findall(
            r"(?s)```python\n(.*?)```\s*(?:!\[[^\]]*\]\(images/(\w+))?", page.read_text("utf-8")
        )
        names: dict = {}
        for code, picture in blocks if any(picture for _, picture in blocks) else ():
            exec(code, names)
            if picture:
                save(picture)
    sys.path.insert(0, str(EXAMPLES))
    for script in re.findall(r"images/(\w+)", (DOCS / "gallery.md").read_text("utf-8")):
        plt.close("all")
        runpy.run_path(str(EXAMPLES / f"{script}.py"), run_name="__main__")
        plt.figure(plt.get_fignums()[0])
        save(script)
    os.chdir(DOCS)
