"""Vector fitting: rational models from frequency responses, or from magnitude alone."""

from .checks import VectfitWarning
from .matlab import (
    Struct,
    magVF,
    magVF_poles,
    magVF_residues,
    res2fit,
    spectralFactor,
    ss2pr,
    stackM,
    tri2full,
    vectfit3,
    vectfitX,
)
from .octave.compare import crosscheck

__version__ = "0.1.0"

__all__ = [
    "Struct",
    "VectfitWarning",
    "crosscheck",
    "magVF",
    "magVF_poles",
    "magVF_residues",
    "res2fit",
    "spectralFactor",
    "ss2pr",
    "stackM",
    "tri2full",
    "vectfit3",
    "vectfitX",
]
