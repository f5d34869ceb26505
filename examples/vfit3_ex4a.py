"""VFIT3 example 4a: one column of a network's admittance matrix, 50 poles. Needs fdne.txt."""

import common
import numpy as np

from vectfitx import vectfit3

args = common.arguments(__doc__)
s, bigY = common.network(args.data)
f = bigY[:, 0]
opts = {"asymp": 3, "cmplx_ss": 0, "logx": 0, "phaseplot": 1}

poles = common.starting_poles(s, 50)
for _ in range(5):
    SER, poles, rmserr, fit, opts = vectfit3(f, s, poles, 1 / np.sqrt(abs(f)), opts)

common.report("rms error", rmserr, 2.6603805939e-04)
common.save_figures(args.out)
