"""The commands that take more than a site, one to a module."""
