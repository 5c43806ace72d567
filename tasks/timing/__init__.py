"""The stages of `timing`."""
