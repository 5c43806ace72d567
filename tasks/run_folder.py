"""Where a run's folder goes, and how it appears: whole, and in place of nothing but a run."""

import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from sunworth.model.errors import InputError
from sunworth.tasks.result import open_run


def make_slug(name: str) -> str:
    """Turn a user's text into one harmless part of a path."""
    return re.sub(r"[\W_]+", "-", name.casefold()).strip("-")[:60] or "site"


def find_runs() -> Path:
    """Give `SUNWORTH_RUNS`, or else runs/ in the working folder."""
    return Path(os.environ.get("SUNWORTH_RUNS") or "runs").expanduser().resolve()


def choose_folder(out: str | None, name: str, command: str) -> Path:
    """Give `out`, or else a new folder under runs/, having checked that it can be used."""
    stamp = datetime.now(UTC).strftime("%Y%m%d-%H%M%S-%f")[:-3]
    default = find_runs() / make_slug(name) / f"{command}-{stamp}"
    folder = (Path(out).expanduser() if out else default).resolve()
    check_replaceable(folder)
    return folder


def check_replaceable(folder: Path) -> None:
    """Refuse a place that holds anything but an earlier run's own files."""
    if not folder.exists():
        return
    mend = "Give --out a new folder."
    if not folder.is_dir():
        raise InputError(str(folder), "This is a file.", mend)
    try:
        ours = set(open_run(folder).record["files"])
    except InputError:
        ours = set()
    if others := sorted({path.name for path in folder.iterdir()} - ours):
        raise InputError(str(folder), f"It holds '{others[0]}', which no run wrote.", mend)


@contextmanager
def write_whole(folder: Path) -> Iterator[Path]:
    """Give a folder to fill, which takes the place of `folder` if the block ends well."""
    partial = folder.with_name(f".{folder.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        partial.mkdir(parents=True)
        yield partial
        check_replaceable(folder)
        earlier = partial.with_suffix(".earlier")
        if folder.exists():
            folder.rename(earlier)
        partial.rename(folder)
        shutil.rmtree(earlier, ignore_errors=True)
    except OSError as error:
        raise InputError(
            str(folder), f"It cannot be written: {error.strerror}.", "Give --out another folder."
        ) from None
    finally:
        shutil.rmtree(partial, ignore_errors=True)
