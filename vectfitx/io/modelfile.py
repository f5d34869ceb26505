"""Models in .mat files; docs/files.md gives the layout.

A file carries the lowest format number that cannot be misread: a reader of format 1 would
evaluate `SER` without its delay, so only a model with a delay needs format 2.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from .. import checks
from .matfile import variables
from .replacing import replacing

PLAIN = 1
WITH_DELAY = 2
NEWEST = WITH_DELAY


def write(path: str | os.PathLike[str], version: int, content: dict[str, Any]) -> None:
    """Write the variables in `content` that are not None."""
    present = {name: value for name, value in content.items() if value is not None}
    with replacing(path) as file:
        # Compressed variables carry a checksum, so damage cannot load as other numbers.
        savemat(file, present | {"vectfitx_format": float(version)}, do_compression=True)


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[dict[str, Any]]:
    """Give the variables of a model file. Errors in making sense of them name the file."""
    try:
        found = variables(Path(path))
        version = checks.count("vectfitx_format", found.get("vectfitx_format", PLAIN))
        if version > NEWEST:
            raise ValueError(f"it has format {version}, and this vectfitx reads up to {NEWEST}; upgrade it")
        yield found
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


def required(found: dict[str, Any], name: str) -> Any:
    """Return the variable `name`, or say what the file holds in its place."""
    if name not in found:
        hint = ". It is a line; use LineModel.load" if "line_groups" in found else ""
        raise ValueError(f"it has no variable {name}; it holds {', '.join(found) or 'nothing'}{hint}")
    return found[name]


def text(found: dict[str, Any], name: str) -> str | None:
    """Return the character array `name`, if there is one."""
    return "".join(map(str, np.ravel(found[name]))) if name in found else None


def cell(items: list[Any]) -> Any:
    """Give what `write` stores as a cell array."""
    array = np.empty(len(items), object)
    array[:] = items
    return array
