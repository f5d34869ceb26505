"""One Octave process, driven through oct2py."""

import hashlib
import logging
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

from ..io.struct import Struct, fields_of


class OctaveError(RuntimeError):
    """The .m code raised an error."""


def checksum(path: Path) -> str:
    """SHA-256 with carriage returns removed, so that line endings do not count as edits."""
    return hashlib.sha256(path.read_bytes().replace(b"\r", b"")).hexdigest()


def quoted(path: Path) -> str:
    return "'" + Path(path).resolve().as_posix().replace("'", "''") + "'"


@contextmanager
def _children_silenced() -> Iterator[None]:
    """Close standard error for a moment. oct2py asks Octave its version, which prints a false error there."""
    original = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(original, 2)
        os.close(original)


class Octave:
    """Values travel in .mat files of our own, since oct2py's conversion drops singleton axes."""

    def __init__(self) -> None:
        with _children_silenced():
            try:
                import oct2py
            except ImportError as error:
                raise ImportError("this needs oct2py: install vectfitx with its extra 'octave'") from error
            try:
                self._session = oct2py.Oct2Py(logger=logging.Logger("vectfitx.octave", logging.CRITICAL))
            except (oct2py.Oct2PyError, OSError) as error:
                raise RuntimeError(f"GNU Octave did not start; is it on the PATH? ({error})") from error
        self._failure = oct2py.Oct2PyError
        self.folder = Path(tempfile.mkdtemp(prefix="vectfitx-"))
        self.seconds = 0.0  # Of the last call, by Octave's own clock.
        # The working directory comes before the path, so a stray .m file there would be run instead.
        self.run(f"warning('off', 'all'); cd({quoted(self.folder)})")
        self.add_path(Path(__file__).parent / "mfiles")

    def __enter__(self) -> "Octave":
        return self

    def __exit__(self, *_: object) -> None:
        self._session.exit()
        shutil.rmtree(self.folder, ignore_errors=True)

    def run(self, code: str) -> None:
        try:
            self._session.eval(f"{code};", verbose=False)
        except self._failure as error:
            raise OctaveError(str(error)) from None

    def add_path(self, folder: Path) -> None:
        self.run(f"addpath({quoted(folder)})")

    def call(self, name: str, *args: Any, nout: int = 1, repeat: int = 1) -> list[Any]:
        """The results of a function, in MATLAB's shapes. 1-D arguments go in as rows."""
        file = self.folder / "call.mat"
        cell = np.empty((1, len(args)), object)
        for k, value in enumerate(args):
            cell[0, k] = _to_octave(value)
        io.savemat(file, {"name": name, "args": cell, "nout": float(nout), "repeat": float(repeat)})
        self.run(f"vectfitx_call({quoted(file)})")
        answer = io.loadmat(file)
        if answer["failure"].size:
            raise OctaveError(f"{name} failed under Octave: {answer['failure'].item()}")
        self.seconds = answer["seconds"].item()
        return [_from_octave(value) for value in answer["results"].ravel()]


def _to_octave(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _to_octave(item) for key, item in value.items()}
    if isinstance(value, str) or sparse.issparse(value):
        return value
    return np.asarray(value, complex if np.iscomplexobj(value) else float)


def _from_octave(value: Any) -> Any:
    if sparse.issparse(value):
        return value
    if value.dtype.names:
        return Struct({key: _from_octave(item) for key, item in fields_of("result", value).items()})
    return str(value.item()) if value.dtype.kind == "U" else value
