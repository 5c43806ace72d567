"""Where Numba keeps compiled code between runs."""

import os
from pathlib import Path

import sunworth.model
from sunworth.tasks.home import find_home, try_writing


def place_compiled_code() -> None:
    """Keep it beside the source, for every home, or in Sunworth's home if that is read-only.

    Numba reads the setting when it is imported.
    """
    try:
        try_writing(Path(sunworth.model.__path__[0], "__pycache__"))
    except OSError:
        os.environ.setdefault("NUMBA_CACHE_DIR", str(find_home() / "compiled"))
