"""`fit_magnitude`: its search for an order, and what is said of its phase."""
