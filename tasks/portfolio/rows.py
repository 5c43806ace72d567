"""Sites as rows of a table, each of which changes some keys of a base site."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from sunworth.model.errors import Fault, InputError, find_nearest, raise_faults
from sunworth.model.site.basics import Money
from sunworth.model.site.demand import Demand
from sunworth.model.site.economics import Costs, Finance, Limits, Revenue
from sunworth.model.site.site import Site
from sunworth.model.site.spelling import Spelling
from sunworth.tasks.portfolio.candidate import Candidate
from sunworth.tasks.site_file import find_site_file
from sunworth.tasks.site_yaml import read_yaml
from sunworth.tasks.tables.numbers import is_number
from sunworth.tasks.tables.reader import RawTable, normalise, read_table
from sunworth.tasks.tables.text import read_text

_BASES = ("base.yaml", "base.yml", "site.yaml", "site.yml")
_SHORT = {
    **dict.fromkeys(("site", "site_name"), "name"),
    **dict.fromkeys(("lat", "latitude"), "location.latitude"),
    **dict.fromkeys(("lon", "lng", "long", "longitude"), "location.longitude"),
    "timezone": "location.timezone",
}
_NOTE = "note"


def read_rows(path: Path, origin: str, spelling: Spelling) -> list[Candidate]:
    """Give a candidate for each row. A fault of the whole table is raised."""
    table = read_table(
        path, spelling, "", lambda cells: any(_SHORT.get(cell, cell) == "name" for cell in cells)
    )
    columns = _name_columns(table)
    names = table.text(columns.pop("name"))
    bases = table.text(columns.pop("base")) if "base" in columns else [""] * len(table)
    cells = _read_cells(table, columns)
    extra = [key for key in columns if key.split(".")[0] not in Site.model_fields]
    raise_faults(_find_near_misses(table.name, extra))
    notes = list(table.notes)
    if unread := [key for key in extra if not key.startswith(_NOTE)]:
        notes.append(
            f"{origin}: these columns are no site keys, so they change no figure and are only "
            f"copied to the ranked table: {', '.join(unread)}."
        )
    written: dict[Path, Any] = {}
    found = []
    for at, (name, base) in enumerate(zip(names, bases, strict=True)):
        place = f"{origin}, row {table.rows[at]}"
        filled = {key: values[at] for key, values in cells.items() if values[at] != ""}
        extras = {key: filled.pop(key) for key in extra if key in filled}
        row = Candidate(name or place, path, place, (), path, extras, tuple(notes))
        try:
            row = replace(row, file=_find_base(path, base))
            if row.file not in written:
                written[row.file] = read_yaml(read_text(row.file), f"{row.file}, ")
            if not name:
                raise InputError(place, "The row has no name.", "Give it one.")
            # A whole section goes first, so that it never undoes a key inside it.
            keys = sorted(filled, key=lambda key: key.count("."))
            changes = [f"{_respell(key, written[row.file])}={filled[key]}" for key in keys]
            found.append(replace(row, changes=(write_name(name), *changes)))
        except InputError as error:
            found.append(replace(row, fault=str(error)))
    return found


def write_name(name: str) -> str:
    """Spell the change that names a site, quoted so that any name stays text."""
    return f"name={json.dumps(name, ensure_ascii=False)}"


def _name_columns(table: RawTable) -> dict[str, str]:
    """Give the column of each key."""
    columns: dict[str, str] = {}
    for column in table.columns:
        if columns.setdefault(key := _SHORT.get(column, column), column) != column:
            problem = f"The columns '{columns[key]}' and '{column}' both set {key}."
            raise InputError(table.name, problem, "Rename or remove one.")
    if "name" not in columns:
        raise InputError(table.name, "It has no column 'name'.", "Add one that names each site.")
    return columns


def _read_cells(table: RawTable, columns: dict[str, str]) -> dict[str, list[str | float]]:
    """Read numbers as the table spells them. Any other cell is left for the site's own checks."""
    blanked = [
        pa.array([cell if is_number(cell) else "" for cell in cells.to_pylist()], pa.string())
        for cells in table.cells
    ]
    numeric = replace(table, cells=blanked)
    return {
        key: [
            text if not figure else int(value) if value.is_integer() else value
            for text, figure, value in zip(
                table.text(column),
                numeric.text(column),
                numeric.numbers(column).tolist(),
                strict=True,
            )
        ]
        for key, column in columns.items()
    }


def _find_near_misses(name: str, extra: list[str]) -> Iterator[Fault]:
    """Refuse a column that looks meant as a key, as its sites would get the base's value."""
    keys = {
        f"{section.__name__.lower()}.{key}": key
        for section in (Revenue, Finance, Costs, Demand, Limits, Money)
        for key in section.model_fields
    }
    for column in extra:
        if column.startswith(_NOTE):
            continue
        start = column.split("(")[0].strip("_")
        meant = [path for path, key in keys.items() if f"{key}_".startswith(f"{start}_")]
        section, dot, rest = column.partition(".")
        if dot and (near := find_nearest(section, Site.model_fields)):
            meant = [f"{near}.{rest}"]
        if meant:
            yield Fault(
                f"{name}, column {column}",
                "There is no such key.",
                f"Did you mean '{meant[0]}'? If it is only a remark, start it with '{_NOTE}'.",
            )


def _find_base(table: Path, named: str) -> Path:
    if named:
        beside = table.parent / named
        return find_site_file(beside if beside.exists() or not named.isidentifier() else named)
    for name in _BASES:
        if (table.parent / name).is_file():
            return table.parent / name
    raise InputError(
        table.name,
        "Its rows have no base site to change.",
        "Put base.yaml beside it, or name a site file in a column 'base'.",
    )


def _respell(key: str, node: Any) -> str:
    """Spell a header's key as the base does: headers have lost their case and their spaces."""
    names = node if isinstance(node, dict) else {}
    for name in sorted(names, key=len, reverse=True):
        start = normalise(name)
        if key == start:
            return str(name)
        if key.startswith(f"{start}."):
            return f"{name}.{_respell(key[len(start) + 1 :], names[name])}"
    return key
