"""`fit` and `fit_magnitude`: starting poles, iteration and the choice of order."""
