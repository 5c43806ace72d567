"""A ranking file and a table for the user to edit."""

import shutil
from pathlib import Path

from sunworth.data import DATA
from sunworth.model.errors import InputError

RANKING_FILE = "rank.yaml"
EXAMPLES = DATA / "rankings"


def write_template(folder: Path) -> list[Path]:
    """Copy the example, whose criteria are those of Cozzi's table 7, over nothing that is there."""
    copies = [folder / name for name in (RANKING_FILE, "options.csv")]
    if taken := [path for path in copies if path.exists()]:
        raise InputError(str(taken[0]), "It is there already.", "Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return [shutil.copyfile(EXAMPLES / "village-supply" / path.name, path) for path in copies]
    except OSError as error:
        problem = f"It cannot be written: {error.strerror}."
        raise InputError(str(folder), problem, "Choose another folder.") from None
