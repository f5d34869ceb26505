"""vectfitX example 5: the whole symmetric admittance matrix on 50 common poles.

Needs fdne.txt, from VFIT3.zip.
"""

import common
import numpy as np

from vectfitx import Struct, res2fit, stackM, vectfitX

args = common.arguments(__doc__)

s, bigY = common.network(args.data)  # 6 x 6 x Ns
f = stackM(bigY)  # the lower triangle
weight = 1 / abs(f)

# Starting poles: lightly damped pairs, evenly spaced over the band.
N = 50
beta = np.linspace(s[0].imag, s[-1].imag, N // 2)
poles = np.column_stack([-0.01 * beta - 1j * beta, -0.01 * beta + 1j * beta]).ravel()

opt = Struct()
opt.relax = 1  # relaxed non-triviality constraint
opt.stable = 1  # mirror unstable poles
opt.asymp = 3  # fit D and E too
opt.repre = 2  # poles and residues
opt.fitplot = 0  # plot at the end only

# Better starting poles, cheaply: fit one response that has the resonances of the whole first column.
g = (f[:6] / np.linalg.norm(f[:6], axis=1, keepdims=True)).sum(axis=0)
opt.skip_res = 1
Niter1 = 5
for _ in range(Niter1):
    poles = vectfitX(g, s, poles, 1 / abs(g), opt)[1]

Niter2 = 3
for iteration in range(Niter2):
    opt.skip_res = iteration < Niter2 - 1  # Only the last pass needs residues.
    SER, poles, rmserr, fit = vectfitX(bigY, s, poles, weight, opt)

response, rms = res2fit(s, SER, bigY, pl=1)
print(f"rms error: {rms:.10e}   the original under Octave: 4.5462456445e-04")
common.save_figures(args.out)
