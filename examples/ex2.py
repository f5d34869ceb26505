"""vectfitX example 2: a measured transformer admittance, 30 poles. Needs 03PK10.txt."""

import common

from vectfitx import stackM, vectfitX

args = common.arguments(__doc__)
s, f = common.transformer(args.data)

poles = common.starting_poles(s, 30)
weight = 1 / abs(stackM(f))
for skip_res in (1, 1, 1, 1, 0):
    SER, poles, rmserr, fit = vectfitX(f, s, poles, weight, {"skip_res": skip_res})

common.report("rms error", rmserr, 5.6660281058e-05)
common.save_figures(args.out)
