"""Vector fitting: rational models from frequency responses, or from magnitude alone."""

from .checks import VectfitWarning
from .matlab import Struct, res2fit, ss2pr, stackM, tri2full, vectfit3, vectfitX
from .octave.compare import crosscheck

__version__ = "0.1.0"

__all__ = [
    "Struct",
    "VectfitWarning",
    "crosscheck",
    "res2fit",
    "ss2pr",
    "stackM",
    "tri2full",
    "vectfit3",
    "vectfitX",
]
