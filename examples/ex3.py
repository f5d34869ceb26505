"""vectfitX example 3: one column of a network's admittance matrix, 50 poles. Needs fdne.txt."""

import common
import numpy as np

from vectfitx import stackM, vectfitX

args = common.arguments(__doc__)
s, bigY = common.network(args.data)
f = bigY[:, :1]

poles = common.starting_poles(s, 50)
weight = 1 / np.sqrt(abs(stackM(f)))
for skip_res in (1, 1, 1, 1, 0):
    SER, poles, rmserr, fit = vectfitX(f, s, poles, weight, {"skip_res": skip_res})

common.report("rms error", rmserr, 2.6603805939e-04)
common.save_figures(args.out)
