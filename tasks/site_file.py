"""Finding and reading a site file, with the command line's changes."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import yaml

from sunworth.data import EXAMPLES
from sunworth.model.errors import Fault, InputError, raise_faults
from sunworth.model.site.parse import dump_site, parse_site, set_key
from sunworth.model.site.section import find_all
from sunworth.model.site.site import Site
from sunworth.tasks.site_yaml import read_yaml
from sunworth.tasks.tables.text import read_text

_SITE_SUFFIXES = {".yaml", ".yml"}


def list_examples() -> list[str]:
    return sorted(path.parent.name for path in EXAMPLES.glob("*/site.yaml"))


def find_site_file(site: str | os.PathLike[str]) -> Path:
    """Find the file behind a site file's path, its folder, or an example's name."""
    path = Path(site).expanduser()
    for candidate in (path, path / "site.yaml", path / "site.yml", EXAMPLES / path / "site.yaml"):
        if candidate.is_file():
            return candidate.absolute()
    raise InputError(
        str(site),
        "There is no site file here.",
        f"Give a site file, its folder, or an example: {', '.join(list_examples())}.",
    )


def load_site(
    site: str | os.PathLike[str],
    changes: Sequence[str] | None = None,
    weather: Sequence[str] | None = None,
    needs: Sequence[str] = (),
) -> Site:
    """Read a site, with `key.path=value` changes and weather files in place of its own."""
    path = find_site_file(site)
    text = read_text(path)
    try:
        data = read_yaml(text)
        if not isinstance(data, dict):
            raise InputError("", "It is not a site file.", "Start one with `sunworth init`.")
        data.setdefault("name", path.parent.name if path.stem == "site" else path.stem)
        return _build_site(data, path.parent, changes, weather, needs)
    except InputError as error:
        raise error.within(str(path)) from None


def load_file_or_site(
    source: str | os.PathLike[str],
    section: Literal["weather", "demand"],
    changes: Sequence[str] | None = None,
    weather: Sequence[str] | None = None,
    needs: Sequence[str] = (),
) -> Site:
    """Read a site, or make one that holds only a bare data file, as `section.file`.

    A bare file's site is named after it, and has no location unless `changes` give one. `needs`
    binds a real site only. Beside a bare weather file, `weather` adds files to the record.
    """
    path = Path(source).expanduser()
    if not is_data_file(path):
        if not path.exists() and path.suffix.lower() not in ("", *_SITE_SUFFIXES):
            raise InputError(str(source), "There is no such file.", "Check the path.")
        return load_site(source, changes, weather, (section, *needs))
    data: dict[str, Any] = {"name": path.name}
    if section == "weather":
        weather = [str(path), *(weather or ())]
    else:
        data[section] = {"file": str(path.absolute())}
    return _build_site(data, Path.cwd(), changes, weather, ())


def is_data_file(source: str | os.PathLike[str]) -> bool:
    """Tell a bare data file from a site file, a site's folder or an example's name."""
    path = Path(source).expanduser()
    # Notepad saves site.yaml as site.yaml.txt.
    return path.is_file() and not _SITE_SUFFIXES & {part.lower() for part in path.suffixes}


def _build_site(
    data: dict[str, Any],
    folder: Path,
    changes: Sequence[str] | None,
    weather: Sequence[str] | None,
    needs: Sequence[str],
) -> Site:
    if weather:
        files = [str(Path(one).expanduser().absolute()) for one in weather]
        data["weather"] = {"source": "file", "file": files}
    for change in changes or ():
        key, equals, value = change.partition("=")
        if not equals:
            raise InputError(f"--set {change}", "It has no value.", "Write key.path=value.")
        set_key(data, key.strip(), read_yaml(value, f"--set {key}, "))
    try:
        parsed = parse_site(data, folder, needs)
    except InputError as error:
        raise InputError.gather([*error.faults, *_find_table_faults(data, folder)]) from None
    raise_faults(
        Fault(key, f"There is no file {file}.", "Paths are relative to the site file.")
        for key, file in find_all(parsed, Path)
        if not file.is_file()
    )
    return parsed


def _find_table_faults(data: dict[str, Any], folder: Path) -> list[Fault]:
    """Find the faults of the demand's file, so that they come out with the site file's own."""
    from sunworth.tasks.load.faults import find_demand_faults

    try:
        demand = parse_site({"demand": data.get("demand")}, folder).demand
    except InputError:
        return []
    there = all(file.is_file() for _, file in find_all(demand, Path))
    return find_demand_faults(demand) if demand and there else []


def write_site(site: Site) -> str:
    """Spell a site as the text of a site file."""
    return yaml.safe_dump(dump_site(site), sort_keys=False, allow_unicode=True)
