"""The variables of a MATLAB file, each read only when it is asked for.

A saved workspace may hold gigabytes beside a small sweep, and SciPy would unpack them all.
"""

import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from scipy.io import loadmat, whosmat

from .. import checks
from .struct import fields_of

# With its copies, a variable of this size can still be read in 2 GB.
MOST_BYTES = 500_000_000
# Up to this size, unpacking a variable to test its checksum takes no time worth saving.
_SMALL_BYTES = 1 << 24
# From the format of version 5: the file's header, the tag of a variable, and room for its name and shape.
_HEADER = 128
_TAG = 8
_DESCRIPTION = 1024
_COMPRESSED = 15
# The header ends in the version and the byte order.
_VERSION_5 = (b"\x00\x01IM", b"\x01\x00MI")
_VERSION_73 = (b"\x00\x02IM", b"\x02\x00MI")


class _Variable(NamedTuple):
    shape: tuple[int, ...]
    nbytes: int
    load: Callable[[], Any]
    is_struct: bool = False


class Workspace(Mapping[str, Any]):
    """The variables by name. `shape` tells of one without reading it."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            header = file.read(_HEADER)
            if header.startswith((b"\x89HDF", b"# Created by Octave", b"Octave-1")):
                raise ValueError(f"it is in Octave's own format, or plain HDF5; {_advice(path)}")
            if _is_version_73(header):
                self._variables = _version_73(path)
            elif header[_HEADER - 2 :] in (b"IM", b"MI"):
                with _damage_named():
                    self._variables = dict(_version_5(path, file, header))
            else:  # Version 4 is never compressed.
                file.seek(0)
                with _damage_named():
                    self._variables = {name: _in_memory(value) for name, value in _loaded(file).items()}
        self._values: dict[str, Any] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self._variables)

    def __len__(self) -> int:
        return len(self._variables)

    def __contains__(self, name: object) -> bool:
        return name in self._variables

    def __getitem__(self, name: str) -> Any:
        variable = self._variables[name]
        if variable.nbytes > MOST_BYTES:
            raise ValueError(f"its variable {name} is over the limit of {MOST_BYTES // 10**6} MB; save less")
        if name not in self._values:
            with _damage_named():
                self._values[name] = variable.load()
        return self._values[name]

    def shape(self, name: str) -> tuple[int, ...]:
        return self._variables[name].shape

    def size(self, name: str) -> int:
        return math.prod(self.shape(name))

    def open_structs(self) -> None:
        """List the fields of each struct in its place, under names such as "sweep.freq"."""

        def members(name: str, variable: _Variable) -> Iterator[tuple[str, _Variable]]:
            if not variable.is_struct or math.prod(variable.shape) != 1 or variable.nbytes > MOST_BYTES:
                yield name, variable
                return
            for field, value in fields_of(name, variable.load()).items():
                yield from members(f"{name}.{field}", _in_memory(value))

        with _damage_named():
            self._variables = dict(pair for item in self._variables.items() for pair in members(*item))


def _is_version_73(header: bytes) -> bool:
    """Go by the version bytes. The header's text is free, and counts only where a writer left those out."""
    version = header[_HEADER - 4 :]
    return version in _VERSION_73 or (version not in _VERSION_5 and header.startswith(b"MATLAB 7.3"))


@contextmanager
def _damage_named() -> Iterator[None]:
    try:
        with checks.filtered_warnings("error", category=RuntimeWarning, module=r"scipy\.io"):
            yield
    except Exception as error:  # SciPy, zlib and h5py raise many kinds for a damaged file.
        raise ValueError(f"it is damaged, or not a .mat file ({error})") from error


def _advice(path: Path) -> str:
    return f"save it again with save('{path.name}', '-v7')"


def _loaded(file: BinaryIO) -> dict[str, Any]:
    return {name: value for name, value in loadmat(file).items() if not name.startswith("__")}


def _in_memory(value: Any) -> _Variable:
    is_struct = isinstance(value, np.ndarray) and bool(value.dtype.names)
    return _Variable(np.shape(value), 0, lambda: value, is_struct)


def _version_5(path: Path, file: BinaryIO, header: bytes) -> Iterator[tuple[str, _Variable]]:
    """Step from tag to tag. Each variable, after the header, is a file that SciPy can read."""
    tag = struct.Struct("<II" if header.endswith(b"IM") else ">II")
    end = path.stat().st_size

    def unpacked(start: int, stop: int, is_compressed: bool, most: int) -> bytes:
        with path.open("rb") as source:
            source.seek(start)
            if not is_compressed:
                return source.read(min(stop - start, most))
            stream = zlib.decompressobj()
            # No deflated block is much longer than what it holds.
            content = stream.decompress(source.read(min(stop - start, 2 * most + _DESCRIPTION)), most)
        if len(content) < most and not stream.eof:
            raise ValueError("a variable is cut short")
        return content

    def load(read: Callable[[int], bytes], nbytes: int, name: str) -> Any:
        # Asking for one byte more reaches the checksum, so that SciPy never parses damaged numbers.
        return _loaded(io.BytesIO(header + read(nbytes + 1)))[name]

    while (start := file.tell()) < end:
        kind, length = tag.unpack(file.read(_TAG))
        if (stop := file.seek(length, io.SEEK_CUR)) > end:
            raise ValueError("it is cut short")
        is_compressed = kind == _COMPRESSED
        read = partial(unpacked, start + _TAG * is_compressed, stop, is_compressed)
        nbytes = _TAG + tag.unpack(read(_TAG))[1]
        # Damage to a name would hide its variable, so small ones are tested even if they are not wanted.
        first_bytes = read(_SMALL_BYTES if nbytes < _SMALL_BYTES else _DESCRIPTION)
        try:
            name, shape, holds = whosmat(io.BytesIO(header + first_bytes))[0]
        except TypeError:  # One of MATLAB's objects, such as a string or a table, which has no shape.
            continue
        if not name.startswith("__"):
            yield name, _Variable(shape, nbytes, partial(load, read, nbytes, name), holds == "struct")


def _version_73(path: Path) -> dict[str, _Variable]:
    """List the numbers, those in structs included."""
    try:
        import h5py
    except ImportError as error:
        message = f"it is a v7.3 file, which needs h5py: pip install h5py, or {_advice(path)}"
        raise ValueError(message) from error

    def value(item: Any) -> Any:
        if isinstance(item, h5py.Group):
            return {name: value(member) for name, member in members(item)}
        array = item[()]
        # MATLAB stores by columns, so the axes come reversed.
        return np.transpose(array["real"] + 1j * array["imag"] if item.dtype.names else array)

    def load(name: str) -> Any:
        with h5py.File(path, "r") as file:
            return value(file[name])

    def members(group: Any) -> Iterator[tuple[str, Any]]:
        for name in group:
            # Links to other files are not followed.
            if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
                continue
            item = group[name]
            if isinstance(item, h5py.Group) or item.dtype.names == ("real", "imag"):
                yield name, item
            elif item.dtype.kind in "iuf" and item.attrs.get("MATLAB_class") != b"char":
                if "MATLAB_empty" not in item.attrs and item.shape is not None:
                    yield name, item

    def listed(group: Any, prefix: str) -> dict[str, _Variable]:
        found = {}
        for name, item in members(group):
            if isinstance(item, h5py.Group):
                fields = listed(item, f"{prefix}{name}.")
                nbytes = sum(field.nbytes for field in fields.values())
                found[prefix + name] = _Variable((1, 1), nbytes, partial(load, item.name))
                found |= fields
            else:
                found[prefix + name] = _Variable(item.shape[::-1], item.nbytes, partial(load, item.name))
        return found

    try:
        with h5py.File(path, "r") as file:
            return listed(file, "")
    except (OSError, KeyError, RuntimeError) as error:
        raise ValueError(f"it is a damaged v7.3 file ({error}); {_advice(path)}") from error
