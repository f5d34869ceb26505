"""VFIT3 example 1: a scalar function of order 3, found in one step. Needs no data file."""

import common
import numpy as np

from vectfitx import Struct, vectfit3

args = common.arguments(__doc__)

s = 2j * np.pi * np.logspace(0, 4, 101)
f = 2 / (s + 5) + (30 + 40j) / (s + 100 - 500j) + (30 - 40j) / (s + 100 + 500j) + 0.5
weight = np.ones(len(s))

N = 3
poles = -2 * np.pi * np.logspace(0, 4, N)  # real starting poles

opts = Struct()
opts.relax = 1  # relaxed non-triviality constraint
opts.stable = 1  # mirror unstable poles
opts.asymp = 3  # fit D and E too
opts.cmplx_ss = 1  # complex diagonal state space
opts.phaseplot = 1  # plot the phase too

Niter = 1
for _ in range(Niter):
    SER, poles, rmserr, fit, _ = vectfit3(f, s, poles, weight, opts)

print("poles:", poles)
print(f"rms error: {rmserr:.10e}   the original under Octave: 8.2e-15")
common.save_figures(args.out)
