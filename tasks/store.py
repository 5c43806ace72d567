"""The cache of stage outputs. An entry appears whole, is made once, and is verified when read."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path

from filelock import FileLock

from sunworth.tasks.bundle import Bundle, Output, write_bundle
from sunworth.tasks.home import find_home


def find_cache() -> Path:
    return find_home() / "cache"


def fetch_or_make(key: str, make: Callable[[], Output]) -> tuple[Bundle, bool]:
    """Give the entry for a key, and whether it was there already."""
    folder = find_cache() / key
    folder.parent.mkdir(parents=True, exist_ok=True)
    # The system frees the lock of a killed process, so a crash never blocks the next run.
    with FileLock(folder.with_suffix(".lock")):
        try:
            bundle = Bundle(folder)
            os.utime(folder)
            return bundle, True
        except (OSError, ValueError, KeyError, TypeError):
            shutil.rmtree(folder, ignore_errors=True)
        output = make()
        partial = folder.with_suffix(".partial")
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir()
        write_bundle(output, partial)
        partial.rename(folder)
        return Bundle(folder), False
