"""Finding poles: their number, their places, and regularisation outside the band."""
