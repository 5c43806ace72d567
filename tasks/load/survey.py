"""Reading an appliance table."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sunworth.model.errors import Fault, InputError, find_nearest, raise_faults
from sunworth.model.load.appliance import (
    ALL_MONTHS,
    ALL_WEEKDAYS,
    DEFAULT_CYCLE_MINUTES,
    MINUTES_PER_DAY,
    Appliance,
    count_hours,
)
from sunworth.model.load.schedule import parse_months, parse_weekdays, parse_windows, write_windows
from sunworth.model.site.spelling import Spelling
from sunworth.tasks.load import ramp
from sunworth.tasks.load.columns import Cells, simplify
from sunworth.tasks.tables.reader import RawTable, read_table

MAX_ROWS = 5_000

_ALL_DAY: tuple[tuple[int, int], ...] = ((0, MINUTES_PER_DAY),)
_REQUIRED = ("user_class", "appliance", "power_w", "count", "hours_per_day", "windows")
_SPELLINGS = {
    "user_class": "class user_type customer_class customer_type",
    "appliance": "appliances device appliance_name",
    "power_w": "power watts power_watts wattage rated_power_w power_kw rated_power_kw",
    "count": "quantity qty number",
    "hours_per_day": "hours hours_day h_day daily_hours",
    "windows": "window time_windows windows_of_use",
    "users": "number_of_users num_users customers",
    "months": "month months_of_use",
    "weekdays": "weekday days days_of_use",
    "cycle_minutes": "cycle_min",
}
_KEYS = {name: key for key, others in _SPELLINGS.items() for name in (key, *others.split())}
_REMARKS = {"note", "notes", "comment", "comments", "remarks", "source"}


@dataclass(frozen=True)
class Survey:
    """An appliance table as it was read. It can be used only if it has no faults."""

    name: str
    appliances: list[Appliance]
    users: dict[str, float]
    """From the table's own column, for the classes that have a count there."""
    warnings: list[str]
    faults: list[Fault]


def is_survey_header(names: list[str]) -> bool:
    simple = set(map(simplify, names))
    known = {_KEYS[name] for name in simple & set(_KEYS)}
    return _is_ramp(simple) or (len(known) >= 3 and bool(known & {"appliance", "user_class"}))


def _is_ramp(names: set[str]) -> bool:
    return {"user_name", "func_time"} <= names


def read_survey(path: Path, spelling: Spelling) -> Survey:
    """Read Sunworth's own table or RAMP's. Only a fault of the whole file is raised."""
    table = read_table(path, spelling, "demand", is_survey_header)
    if not 0 < len(table) <= MAX_ROWS:
        raise InputError(
            table.name,
            f"It has {len(table):,} rows, and the limit for appliances is {MAX_ROWS:,}."
            if len(table)
            else "It has no appliances.",
            "Give a row for each kind of appliance in each class; a measured load is demand.file.",
        )
    names = {simplify(column): column for column in table.columns}
    if _is_ramp(set(names)):
        raise_faults(_find_absent(table, names, ramp.REQUIRED))
        cells, keys = Cells(table, names), ("user_name", "num_users")
        appliances, warnings = ramp.read_ramp(cells)
    else:
        cells, keys = Cells(table, _match_columns(table)), ("user_class", "users")
        appliances, warnings = _read_plain(cells)
    appliances = _name_classes(cells, keys[0], appliances, warnings)
    _check_rows(cells, appliances, warnings)
    users = _count_users(cells, keys[1], appliances)
    return Survey(table.name, appliances, users, [*table.notes, *warnings], cells.faults)


def _find_absent(table: RawTable, found: dict[str, str], required: tuple[str, ...]) -> list[Fault]:
    spare = [column for column in table.columns if column not in found.values()]
    return [
        Fault(
            table.name,
            f"It has no column {key}.",
            f"Is '{near}' meant? Rename it."
            if (near := find_nearest(key, spare))
            else f"An appliance table needs {', '.join(required)}.",
        )
        for key in required
        if key not in found
    ]


def _match_columns(table: RawTable) -> dict[str, str]:
    found: dict[str, str] = {}
    faults = []
    for column in table.columns:
        key = _KEYS.get(simplify(column))
        if key and found.setdefault(key, column) != column:
            problem = f"Both '{found[key]}' and '{column}' could be {key}."
            faults.append(Fault(table.name, problem, "Remove or rename one."))
    # A misspelt optional column would change the load if it were passed over.
    unused = [key for key in _SPELLINGS if key not in found and key not in _REQUIRED]
    for column in table.columns:
        if column not in found.values() and (near := find_nearest(column, unused)):
            faults.append(Fault(table.name, f"'{column}' is unknown.", f"Did you mean '{near}'?"))
    raise_faults([*_find_absent(table, found, _REQUIRED), *faults])
    return found


def _read_plain(cells: Cells) -> tuple[list[Appliance], list[str]]:
    table = cells.table
    in_kw = simplify(cells.columns["power_w"]).endswith("_kw")
    columns = zip(
        cells.text("user_class"),
        cells.text("appliance"),
        cells.numbers("power_w") * (1000 if in_kw else 1),
        cells.numbers("count"),
        cells.numbers("hours_per_day", high=24),
        cells.parse("windows", parse_windows, _ALL_DAY),
        cells.numbers("cycle_minutes", DEFAULT_CYCLE_MINUTES, 1, MINUTES_PER_DAY),
        cells.parse("months", parse_months, ALL_MONTHS),
        cells.parse("weekdays", parse_weekdays, ALL_WEEKDAYS),
        strict=True,
    )
    warnings = [
        f"{table.name}: the column '{column}' is not used."
        for column in table.columns
        if column not in cells.columns.values()
        and column not in _REMARKS
        and any(table.text(column))
    ]
    if simplify(cells.columns["power_w"]) == "power":
        warnings.append(f"{table.name}: power is read as watts. Name it power_w or power_kw.")
    return [Appliance(*values) for values in columns], warnings


def _name_classes(
    cells: Cells, key: str, appliances: list[Appliance], warnings: list[str]
) -> list[Appliance]:
    """Give each class one spelling, and carry it down over blanks, as under a merged cell."""
    if not appliances[0].user_class:
        cells.refuse(0, key, "It is blank.", "Name the class of user.")
    elif not all(one.user_class for one in appliances):
        warnings.append(f"{cells.table.name}: a row with no {key} joins the class above it.")
    spellings: dict[str, str] = {}
    named, name = [], ""
    for one in appliances:
        name = one.user_class or name
        named.append(replace(one, user_class=spellings.setdefault(fold_class(name), name)))
    return named


def fold_class(name: str) -> str:
    """Spell a class's name without regard to case and spacing."""
    return " ".join(name.casefold().replace("_", " ").split())


def _check_rows(cells: Cells, appliances: list[Appliance], warnings: list[str]) -> None:
    first_rows: dict[Appliance, int] = {}
    for row, one in enumerate(appliances):
        held, windows = count_hours(one.windows), write_windows(one.windows)
        if one.hours_per_day > held + 1e-9:
            cells.faults.append(
                Fault(
                    cells.place(row),
                    f"'{one.name}' of '{one.user_class}' is used for {one.hours_per_day:g} hours "
                    f"a day, but its windows ({windows}) hold {held:g}.",
                    "Lower the hours or widen the windows.",
                )
            )
        if any(start < 720 and end > MINUTES_PER_DAY for start, end in one.windows):
            warnings.append(
                f"{cells.place(row)}: the windows are read as {windows}, from morning until past "
                "midnight. If an afternoon is meant, use the 24-hour clock or pm."
            )
        if first_rows.setdefault(one, row) != row:
            earlier = cells.table.rows[first_rows[one]]
            warnings.append(f"{cells.place(row)} repeats row {earlier}. Both are counted.")


def _count_users(cells: Cells, key: str, appliances: list[Appliance]) -> dict[str, float]:
    users: dict[str, float] = {}
    for row, (one, count) in enumerate(zip(appliances, cells.numbers(key, np.nan), strict=True)):
        if not np.isnan(count) and users.setdefault(one.user_class, float(count)) != count:
            problem = (
                f"'{one.user_class}' has {count:g} users here, {users[one.user_class]:g} above."
            )
            cells.refuse(row, key, problem, "Give a class one number of users.")
    return users
