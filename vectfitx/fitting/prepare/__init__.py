"""From the arguments to checked, scaled and weighted samples, and what is asked of their model."""
