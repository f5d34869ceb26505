"""The command `vectfitx`: arguments in, files and a summary out."""

from .run import main

__all__ = ["main"]
