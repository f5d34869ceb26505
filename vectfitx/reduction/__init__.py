"""Models with fewer states. Arrays in, arrays out."""
