"""Matrix Fitting Toolbox example 2: a 3 x 3 admittance, fitted and made passive.

Needs ex2_Y.mat, from the Matrix Fitting Toolbox.
"""

import common
import numpy as np

from vectfitx import RPdriver, Struct, VFdriver, stackM

args = common.arguments(__doc__)

s, bigY = common.variables(args.data, "ex2_Y.mat", "s", "bigY")

opts = Struct()
opts.N = 50  # the order
opts.poletype = "linlogcmplx"  # starting pairs, half spaced evenly and half logarithmically
opts.weightparam = 5  # one weight for all elements: 1 / sqrt(norm)
opts.Niter1 = 7  # relocations on the sum of the elements, which are cheap
opts.Niter2 = 4  # relocations on all elements
opts.asymp = 2  # fit D, but no E
opts.logx = 0  # linear frequency axis
SER, rmserr, bigYfit, _ = VFdriver(bigY, s, [], opts)

opts = Struct()
opts.parametertype = "Y"
opts.plot = Struct(s_pass=2j * np.pi * np.linspace(0, 2e5, 1001), ylim=[-2e-3, 2e-3])  # before and after
SER, bigYfit_passive, _ = RPdriver(SER, s, opts)

change = np.sqrt(np.mean(abs(stackM(bigYfit_passive - bigYfit)) ** 2))
print(f"rms change: {change:.10e}   the original under Octave: 1.1727e-05")
common.save_figures(args.out)
