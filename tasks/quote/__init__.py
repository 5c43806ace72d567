"""The stages of `quote`."""
