"""The stages and report of `rank`."""
