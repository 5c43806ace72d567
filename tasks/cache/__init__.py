"""Keeping the cache within its limit, beside flows that are running."""
