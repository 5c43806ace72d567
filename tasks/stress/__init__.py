"""The stages and the report of the stress test."""
