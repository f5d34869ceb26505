"""`python -m vectfitx` is the command `vectfitx`."""

import sys

from .cli import main

sys.exit(main())
