"""Lines and cables: modes, delays and the Universal Line Model."""
