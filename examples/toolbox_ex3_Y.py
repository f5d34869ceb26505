"""Matrix Fitting Toolbox example 3: a given 6-port model, made passive.

Needs ex3_Y.mat, from the Matrix Fitting Toolbox.
"""

import common
import numpy as np

from vectfitx import RationalModel, RPdriver, Struct, stackM

args = common.arguments(__doc__)

s, SER = common.variables(args.data, "ex3_Y.mat", "s", "SER")
bigYfit = RationalModel.from_SER(SER)(s)

opts = Struct()
opts.parametertype = "Y"
opts.plot = Struct(s_pass=2j * np.pi * np.linspace(0, 3e4, 1001), ylim=[-2e-3, 2e-3])  # before and after
SER, bigYfit_passive, _ = RPdriver(SER, s, opts)

change = np.sqrt(np.mean(abs(stackM(bigYfit_passive - bigYfit)) ** 2))
print(f"rms change: {change:.10e}   the original under Octave: 3.2857e-06")
common.save_figures(args.out)
