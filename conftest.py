"""Fixtures for both test suites."""

import os
import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest

os.environ["MPLBACKEND"] = "Agg"

SHARED = Path(os.environ.get("VECTFITX_DATA", Path(__file__).parent.parent / "shared" / "data")).resolve()


def lacking(reason):
    """Skip, except in CI and in a live run, which must have everything."""
    if os.environ.get("VECTFITX_NO_SKIPS") or os.environ.get("VECTFITX_ORIGINALS"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "published").is_dir():
        lacking("needs the public data in ../shared/data, or in the folder that VECTFITX_DATA names")
    return SHARED


@pytest.fixture(scope="session")
def octave():
    """One Octave process for the whole run."""
    if not (shutil.which("octave-cli") or shutil.which("octave")) or not find_spec("oct2py"):
        lacking("needs Octave and oct2py (the extra 'octave')")
    from vectfitx.octave.bridge import Octave

    with Octave() as session:
        yield session


@pytest.fixture(autouse=True)
def scratch_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
