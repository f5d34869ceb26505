"""VFIT3 example 2: two responses of order 18, as a real state space. Needs no data file."""

import common
import numpy as np

from vectfitx import Struct, vectfit3

args = common.arguments(__doc__)

# The test function of Gustavsen and Semlyen (1999): two real poles and one of each pair, with residues.
real = np.array([[-4500, -3000], [-41000, -83000]])
upper = np.array(
    [
        [-100 + 5000j, -5 + 7000j],
        [-120 + 15000j, -20 + 18000j],
        [-3000 + 35000j, 6000 + 45000j],
        [-200 + 45000j, 40 + 60000j],
        [-1500 + 45000j, 90 + 10000j],
        [-500 + 70000j, 50000 + 80000j],
        [-1000 + 73000j, 1000 + 45000j],
        [-2000 + 90000j, -5000 + 92000j],
    ]
)
pairs = np.stack([upper, upper.conj()], axis=1).reshape(-1, 2)
p, r = 2 * np.pi * np.vstack([real, pairs]).T

s = 2j * np.pi * np.linspace(1, 1e5, 100)
terms = r[:, None] / (s - p[:, None])
f = np.array([terms[:10].sum(axis=0) + 2e-5 * s + 0.6, terms[8:].sum(axis=0) + 6e-5 * s])
weight = np.ones(len(s))

# Starting poles: lightly damped pairs, evenly spaced over the band.
N = 18
beta = np.linspace(s[0].imag, s[-1].imag, N // 2)
poles = np.column_stack([-0.01 * beta - 1j * beta, -0.01 * beta + 1j * beta]).ravel()

opts = Struct()
opts.relax = 1  # relaxed non-triviality constraint
opts.stable = 1  # mirror unstable poles
opts.asymp = 3  # fit D and E too
opts.cmplx_ss = 0  # real state space
opts.logx = 0  # linear frequency axis

Niter = 3
for iteration in range(Niter):
    opts.skip_res = iteration < Niter - 1  # Only the last pass needs residues.
    SER, poles, rmserr, fit, _ = vectfit3(f, s, poles, weight, opts)

print(f"rms error: {rmserr:.10e}   the original under Octave: 2.8e-13")
common.save_figures(args.out)
