"""The stages and report of `screen`."""
