"""Pickles of a `Struct` from release 0.1 look for their class under this module's name."""

from ..io.struct import Struct

__all__ = ["Struct"]
