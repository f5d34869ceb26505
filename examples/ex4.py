"""vectfitX example 4: the admittance matrix by columns, each with its own poles.

Needs fdne.txt, from VFIT3.zip.
"""

import common
import numpy as np

from vectfitx import Struct, res2fit, vectfitX

args = common.arguments(__doc__)

s, bigY = common.network(args.data)  # 6 x 6 x Ns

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
g = (bigY[:, 0] / np.linalg.norm(bigY[:, 0], axis=1, keepdims=True)).sum(axis=0)
opt.skip_res = 1
Niter1 = 5
for _ in range(Niter1):
    poles = vectfitX(g, s, poles, 1 / abs(g), opt)[1]

Niter2 = 3
models = []
for f in bigY.transpose(1, 0, 2):  # Each column starts from the poles of the one before.
    weight = 1 / np.sqrt(abs(f))
    for iteration in range(Niter2):
        opt.skip_res = iteration < Niter2 - 1  # Only the last pass needs residues.
        SER, poles, rmserr, fit = vectfitX(f, s, poles, weight, opt)
    models.append(SER)

response, rms = res2fit(s, models[0], bigY[:, :1], pl=1)
print(f"rms error, last column: {rmserr:.10e}   the original under Octave: 6.2458848828e-05")
print(f"rms error, first column: {rms:.10e}   the original under Octave: 2.2705980303e-04")
common.save_figures(args.out)
