"""Where Sunworth keeps its state."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def find_home() -> Path:
    """Give `SUNWORTH_HOME`, or else Sunworth's place in the user's cache folder."""
    return Path(os.environ.get("SUNWORTH_HOME") or user_cache_path("sunworth")).absolute()
