"""Prefect as a service: servers, deployments, and what a run shows in the UI."""
