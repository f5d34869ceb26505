"""Tables: find the blocks of numbers, name every column, then choose the responses among them."""

from .choose import FORMATS, read

__all__ = ["FORMATS", "read"]
