"""Matrix Fitting Toolbox example 4: a 3 x 3 S matrix, fitted and made passive.

Needs ex4_S.mat, from the Matrix Fitting Toolbox.
"""

import common
import numpy as np

from vectfitx import RPdriver, Struct, VFdriver, stackM

args = common.arguments(__doc__)

s, bigS = common.variables(args.data, "ex4_S.mat", "s", "bigS")

opts = Struct()
opts.N = 50  # the order
opts.poletype = "linlogcmplx"  # starting pairs, half spaced evenly and half logarithmically
opts.Niter1 = 7  # relocations on the sum of the elements, which are cheap
opts.Niter2 = 4  # relocations on all elements
opts.asymp = 2  # fit D, but no E
opts.logx = 0  # linear frequency axis
SER, rmserr, bigSfit, _ = VFdriver(bigS, s, [], opts)

opts = Struct()
opts.parametertype = "S"
opts.plot = Struct(s_pass=2j * np.pi * np.linspace(0, 2e5, 1001), ylim=[0.95, 1.05])  # before and after
SER, bigSfit_passive, _ = RPdriver(SER, s, opts)

change = np.sqrt(np.mean(abs(stackM(bigSfit_passive - bigSfit)) ** 2))
print(f"rms change: {change:.10e}   the original under Octave: 9.5970e-04")
common.save_figures(args.out)
