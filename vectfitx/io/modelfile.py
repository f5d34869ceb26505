"""Models in .mat files. Format 1: `SER` (repre=2), `vectfitx_format` and `vectfitx_ndim`."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from scipy.io import savemat

from .. import checks
from ..model import RationalModel
from .matfile import variables

FORMAT = 1


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is whole."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {target.parent}")
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise PermissionError(f"cannot write {path}: it is read-only, or not an ordinary file")
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def save(model: RationalModel, path: str | os.PathLike[str]) -> None:
    content = {
        "SER": model.to_SER(),
        "vectfitx_format": float(FORMAT),
        "vectfitx_ndim": float(len(model.shape)),
    }
    with replacing(path) as file:
        # Compressed variables carry a checksum, so damage cannot load as other numbers.
        savemat(file, content, do_compression=True)


def load(path: str | os.PathLike[str]) -> RationalModel:
    try:
        found = variables(Path(path))
        version = checks.count("vectfitx_format", found.get("vectfitx_format", FORMAT))
        if version > FORMAT:
            raise ValueError(f"it has format {version}, and this vectfitx reads up to {FORMAT}; upgrade it")
        if "SER" not in found:
            raise ValueError(f"it has no variable SER; it holds {', '.join(found) or 'nothing'}")
        model = RationalModel.from_SER(found["SER"])
        shape = model.shape[: checks.count("vectfitx_ndim", found.get("vectfitx_ndim", 2), least=0)]
        terms = model.d.reshape(shape), model.e.reshape(shape)
        return RationalModel(model.poles, model.residues.reshape(*shape, model.order), *terms)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
