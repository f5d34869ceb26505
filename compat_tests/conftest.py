import os

import pytest

from . import originals, recording

# Resolved now, since each test runs in a scratch directory.
ROOT = originals.folder()
LIVE = bool(os.environ.get("VECTFITX_ORIGINALS")) or any(ROOT.rglob("*.m"))


def pytest_report_header():
    return f"compat_tests: live, on the originals in {ROOT}" if LIVE else "compat_tests: replay"


@pytest.fixture(scope="session")
def recorded():
    return recording.load()


@pytest.fixture(scope="session")
def original(request, recorded):
    """The original's outputs for a case, with their recorded sensitivities: live, or replayed."""
    if not LIVE:
        return lambda case, data=None: recorded[case.name]
    oracle = originals.Oracle(request.getfixturevalue("octave"), ROOT)
    outputs = {}

    def run(case, data=None):
        if case.name not in outputs:
            outputs[case.name] = oracle.run(case, data)
        return outputs[case.name], recorded[case.name][1]

    return run
