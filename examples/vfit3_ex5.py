"""VFIT3 example 5: a column of a line's propagation matrix, 14 poles. Needs w.txt and h.txt."""

import common

from vectfitx import vectfit3

args = common.arguments(__doc__)
s, f = common.propagation(args.data)

poles = common.starting_poles(s, 14)
for _ in range(5):
    SER, poles, rmserr, fit, opts = vectfit3(f, s, poles, None, {"asymp": 1, "phaseplot": 1})

common.report("rms error", rmserr, 1.0651397368e-03)
common.save_figures(args.out)
