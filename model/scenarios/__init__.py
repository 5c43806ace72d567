"""Stretches of weather and load that stand for a year."""
