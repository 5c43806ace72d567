"""Prefect's settings. It reads them when it is imported, so they are made before that."""

import logging
import os
from pathlib import Path

from sunworth.tasks.home import find_home

_DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    # Prefect's own 20 s is too tight for a laptop.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
}


def configure_prefect(quiet: bool = False) -> None:
    """Turn usage data off, and keep Prefect's state with ours unless the user has settings."""
    own = any(name in os.environ for name in ("PREFECT_HOME", "PREFECT_PROFILE"))
    if not own and not (Path.home() / ".prefect" / "profiles.toml").exists():
        os.environ["PREFECT_HOME"] = str(find_home() / "prefect")
        (find_home() / "prefect").mkdir(parents=True, exist_ok=True)
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    if quiet:
        logging.disable(logging.CRITICAL)
        os.environ.setdefault("PREFECT_LOGGING_LEVEL", "CRITICAL")


def has_server() -> bool:
    """Tell whether there is a Prefect server to join."""
    return bool(os.environ.get("PREFECT_API_URL"))
