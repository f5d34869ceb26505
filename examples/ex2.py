"""vectfitX example 2: a measured transformer admittance, 30 poles.

Needs 03PK10.txt, from VFIT3.zip.
"""

import common
import numpy as np

from vectfitx import Struct, vectfitX

args = common.arguments(__doc__)

s, f = common.transformer(args.data)
weight = 1 / abs(f)  # relative accuracy

# Starting poles: lightly damped pairs, evenly spaced over the band.
N = 30
beta = np.linspace(s[0].imag, s[-1].imag, N // 2)
poles = np.column_stack([-0.01 * beta - 1j * beta, -0.01 * beta + 1j * beta]).ravel()

opt = Struct()
opt.relax = 1  # relaxed non-triviality constraint
opt.stable = 1  # mirror unstable poles
opt.asymp = 3  # fit D and E too
opt.repre = 1  # complex diagonal state space

Niter = 5
for iteration in range(Niter):
    opt.skip_res = iteration < Niter - 1  # Only the last pass needs residues.
    SER, poles, rmserr, fit = vectfitX(f, s, poles, weight, opt)

print(f"rms error: {rmserr:.10e}   the original under Octave: 5.6660281058e-05")
common.save_figures(args.out)
