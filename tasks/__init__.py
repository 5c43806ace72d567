"""Stages, and all input and output."""
