"""VFIT3 example 3: a measured transformer admittance, 6 poles. Needs 03PK10.txt."""

import common

from vectfitx import vectfit3

args = common.arguments(__doc__)
s, f = common.transformer(args.data)

poles = common.starting_poles(s, 6)
for _ in range(5):
    SER, poles, rmserr, fit, opts = vectfit3(f, s, poles, None, {"asymp": 3, "logx": 0, "phaseplot": 1})

common.report("rms error", rmserr, 1.0683365345e-03)
common.save_figures(args.out)
