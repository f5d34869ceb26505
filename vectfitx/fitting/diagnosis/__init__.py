"""What is wrong with a finished model, why, and the words for it."""
