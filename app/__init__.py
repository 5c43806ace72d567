"""What a solar mini-grid site is worth, what to build and when, and how it could go wrong."""
