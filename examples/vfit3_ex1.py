"""VFIT3 example 1: a scalar function of order 3, found in one step. Needs no data file."""

import common
import numpy as np

from vectfitx import vectfit3

args = common.arguments(__doc__)
s = 2j * np.pi * np.logspace(0, 4, 101)
f = 2 / (s + 5) + (30 + 40j) / (s + 100 - 500j) + (30 - 40j) / (s + 100 + 500j) + 0.5

poles = -2 * np.pi * np.logspace(0, 4, 3)
SER, poles, rmserr, fit, opts = vectfit3(f, s, poles, None, {"asymp": 3, "phaseplot": 1})

print("poles:", poles)
common.report("rms error", rmserr, 8.2e-15)
common.save_figures(args.out)
