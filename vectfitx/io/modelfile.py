"""Models in .mat files; docs/files.md gives the layout.

A file carries the lowest format number that cannot be misread. A reader of format 1 would evaluate `SER`
without its delay, and one of format 2 would take modes for ports. One of format 3 would take a whole
line for its H alone.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from .. import checks
from .replacing import FileKind, replacing
from .workspace import Workspace

PLAIN = 1
WITH_DELAY = 2
WITH_MODES = 3
WHOLE_LINE = 4
NEWEST = WHOLE_LINE


def _holds_only_a_model(path: Path) -> bool:
    """A workspace with a `SER` may hold the measurements too."""
    try:
        names = list(Workspace(path))
    except ValueError:
        return False
    is_ours = "vectfitx_format" in names
    prefixes = ("vectfitx_", "line_", "mode_") if is_ours else ()
    return bool(names) and all(name.partition(".")[0] == "SER" or name.startswith(prefixes) for name in names)


MODEL = FileKind("a model file", _holds_only_a_model)


def write(path: str | os.PathLike[str], version: int, content: dict[str, Any]) -> None:
    """Write the variables in `content` that are not None. The last must be one that a reader requires."""
    present = {name: value for name, value in content.items() if value is not None}
    with replacing(path, MODEL) as file:
        # Compressed variables carry a checksum, so damage cannot load as other numbers.
        savemat(file, {"vectfitx_format": float(version)} | present, do_compression=True)


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[Workspace]:
    """Give the variables of a model file. Errors in making sense of them name the file."""
    try:
        found = Workspace(Path(path))
        version = checks.count("vectfitx_format", found.get("vectfitx_format", PLAIN))
        if version > NEWEST:
            raise ValueError(f"it has format {version}, and this vectfitx reads up to {NEWEST}; upgrade it")
        yield found
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


def required(found: Workspace, name: str) -> Any:
    """Return the variable `name`, or say what the file holds in its place."""
    if name not in found:
        hint = ". It is a line; use LineModel.load" if "line_groups" in found else ""
        is_whole = any(other.startswith("line_Yc") for other in found)
        hint = ". It is a whole line; use TransmissionLine.load" if is_whole else hint
        raise ValueError(f"it has no variable {name}; it holds {', '.join(found) or 'nothing'}{hint}")
    return found[name]


def text(found: Workspace, name: str) -> str | None:
    """Return the character array `name`, if there is one."""
    return "".join(map(str, np.ravel(found[name]))) if name in found else None


def cell(items: list[Any]) -> Any:
    """Give what `write` stores as a cell array."""
    array = np.empty(len(items), object)
    array[:] = items
    return array
