"""The stages of `size`."""
