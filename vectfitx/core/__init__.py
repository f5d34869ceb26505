"""Vector fitting on arrays: no options, no plots and no user-facing shapes."""
