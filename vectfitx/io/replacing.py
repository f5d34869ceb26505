"""Writing a file so that nothing is lost: not by a failure, and not by a slip in its name."""

import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

# What a file is shows in this many bytes, even after a long comment.
_PROBED_BYTES = 1 << 20


class FileKind(NamedTuple):
    """What is being written, and how to tell such a file by its content."""

    name: str
    matches: Callable[[Path], bool]


def starting_with(pattern: bytes) -> Callable[[Path], bool]:
    """Give the test of whether a file starts with a regular expression."""

    def matches(path: Path) -> bool:
        with path.open("rb") as file:
            return re.match(pattern, file.read(_PROBED_BYTES)) is not None

    return matches


# A W-element's tables stand in a subcircuit too, but are data.
NETLIST = FileKind("a netlist", starting_with(rb"(?ims)(?!.*^\.model\s+\S+\s+sp\b).*^[ \t]*\.subckt\s"))
CARDS = FileKind("ATP cards", starting_with(rb"(?:C[^\n]*\n)*\$(?:UNITS|VINTAGE)"))
PICTURE = FileKind("a picture", starting_with(rb"(?s)\x89PNG|\xff\xd8\xff|%PDF|(?=\s*<).{0,2000}?<svg\b"))


def check_replaceable(path: str | os.PathLike[str], kind: FileKind) -> None:
    """Refuse a path that cannot be written, or that holds something other than `kind`."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {target.parent}")
    if not os.path.lexists(target):
        return
    if not (target.is_file() and os.access(target, os.W_OK)):
        raise PermissionError(f"cannot write {path}: it is read-only, or not an ordinary file")
    if target.stat().st_size and not kind.matches(target):
        raise FileExistsError(
            f"{path} exists and is not {kind.name}, so it is not replaced; give another name, or delete it"
        )


@contextmanager
def replacing(path: str | os.PathLike[str], kind: FileKind) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` only once it is whole."""
    check_replaceable(path, kind)
    target = Path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        # The user has never heard of the draft.
        raise type(error)(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        if draft.exists():
            draft.unlink()


def write_ascii(path: str | os.PathLike[str], text: str, kind: FileKind) -> None:
    """Write a netlist or cards, in the one encoding that every simulator reads."""
    with replacing(path, kind) as file:
        file.write(text.encode("ascii"))
