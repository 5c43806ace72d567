"""Finding the values of a load table and the time of each."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sunworth.model.arrays import Floats, Ints
from sunworth.model.errors import InputError, suggest
from sunworth.model.load.appliance import MINUTES_PER_DAY
from sunworth.model.load.pool import PLAIN_YEAR, find_months
from sunworth.model.load.schedule import find_month, parse_clock
from sunworth.model.site.demand import Demand
from sunworth.tasks.load.columns import simplify
from sunworth.tasks.tables.reader import RawTable

STEPS_MINUTES = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60)
TYPICAL_DAY, MONTHLY_DAYS, UNDATED = (
    "a typical day",
    "a typical day for each month",
    "undated values",
)
DATED = "a dated series"

_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+|\d+[-/ ][^\W\d]{3,}|[^\W\d]{3,}\.? \d|\d{8}[:T ]\d")
_CLOCK_NAME = re.compile(
    r"(hours?|hr|h|time|heure|hora|stunde|step)(_(of|start|end|begin|h|l|u).*)?"
)
_DATE_NAME = re.compile(r"date|stamp|fecha|datum")
_LOAD_NAME = re.compile(r"load|demand|consum|power|energy|(^|_)[km]?wh?($|_)")
_PARTS = ("year", "month", "day", "minute")


@dataclass(frozen=True)
class Series:
    """A load table's values as written, each with its time and its row in the file."""

    form: str
    header: str
    times: pd.DatetimeIndex
    values: Floats
    rows: Ints
    time_header: str = ""


def find_series(table: RawTable, demand: Demand) -> Series:
    """Recognise a table's form by its columns, or refuse it."""
    cells = {column: table.text(column) for column in table.columns}
    firsts = {column: next(filter(None, texts), "") for column, texts in cells.items()}
    columns = [column for column in table.columns if firsts[column]]
    if not columns:
        raise InputError(table.name, "It holds no load.", "Check the file.")
    parts = {simplify(column): column for column in columns if simplify(column) in _PARTS}
    date = next((column for column in columns if _DATE.search(firsts[column])), None)
    named = (column for column in columns if _DATE_NAME.search(column) and column != "time")
    date = date or next(named, None)
    clocks = [
        column
        for column in columns
        if column != date and (_CLOCK_NAME.fullmatch(simplify(column)) or ":" in firsts[column])
    ]
    rest = [column for column in columns if column not in {date, *clocks, *parts.values()}]
    if counters := [column for column in rest[:1] if rest[1:] and _is_counter(cells[column])]:
        rest = rest[1:]
    clock = next(iter(clocks or ([] if date else counters)), None)

    if not date and not parts and len(rest) == 12 and not demand.column:
        months = [find_month(simplify(column).split("_")[0]) for column in rest]
        if not table.has_header or months == list(range(12)):
            values = np.concatenate([table.numbers(column) for column in rest])
            minutes = (
                _read_minutes(table, clock) if clock else _space(table, demand, MINUTES_PER_DAY)
            )
            by_month = np.arange(12).repeat(len(table)), np.tile(minutes, 12)
            return _spread_months(table, rest[0], *by_month, values, np.tile(table.rows, 12))

    header = _choose_column(table, rest, demand)
    values, rows = table.numbers(header), np.asarray(table.rows)
    if date:
        if clock and ":" not in firsts[date] and ":" not in firsts[clock]:
            times = table.times(date) + _to_delta(_read_minutes(table, clock, parts.get("minute")))
        else:
            times = table.times(date, None if ":" in firsts[date] else clock)
        return Series(DATED, header, times, values, rows, f"{date} {clock or ''}")
    if not clock and parts:
        raise InputError(table.name, "It has no hours.", "Give a load for each hour or less.")
    minutes = _read_minutes(table, clock, parts.get("minute")) if clock else _space(table, demand)
    if "month" in parts and "day" not in parts:
        return _spread_months(table, header, _read_months(table, parts), minutes, values, rows)
    if "day" in parts:
        times = _read_dates(table, parts) + _to_delta(minutes)
        return Series(DATED, header, times, values, rows, clock or "")
    if np.ptp(minutes) < MINUTES_PER_DAY and len(minutes) > len(set(minutes)):
        minutes = _count_days_on(table, minutes)
    form = TYPICAL_DAY if np.ptp(minutes) < MINUTES_PER_DAY else UNDATED
    # Dating a leap year's values in a plain one would put every day from March one day late.
    is_leap = np.ptp(minutes) // MINUTES_PER_DAY == 365
    start = pd.Timestamp("2024-01-01" if is_leap else PLAIN_YEAR[0])
    return Series(form, header, start + _to_delta(minutes), values, rows)


def _to_delta(minutes: Ints) -> pd.TimedeltaIndex:
    return pd.to_timedelta(minutes, unit="min")


def _is_counter(cells: list[str]) -> bool:
    first = int(cells[0] == "1")
    return all(cell == str(position) for position, cell in enumerate(cells, first))


def _choose_column(table: RawTable, columns: list[str], demand: Demand) -> str:
    if demand.column:
        for column in table.columns:
            if simplify(column) == simplify(demand.column):
                return column
        problem = f"{table.name} has no column '{demand.column}'."
        raise InputError("demand.column", problem, suggest(demand.column, table.columns))
    likely = [column for column in columns if _LOAD_NAME.search(simplify(column))]
    surest = [column for column in likely if re.search("load|demand", column)]
    for found in (columns, likely, surest):
        if len(found) == 1:
            return found[0]
    raise InputError(
        table.name,
        f"The load could be any of: {', '.join(likely or columns)}."
        if columns
        else "It has no column of load.",
        "Give the load in one column, a row for each step, and name it with demand.column.",
    )


def _space(table: RawTable, demand: Demand, span_minutes: int | None = None) -> Ints:
    """Time bare values by their number: they fill a day or a year."""
    count, step = len(table), demand.step_minutes
    spans = [span_minutes] if span_minutes else [days * MINUTES_PER_DAY for days in (1, 365, 366)]
    fitting = [one for one in STEPS_MINUTES if one * count in spans]
    if step is None and count == 288 and not span_minutes:
        raise InputError(
            table.name,
            "288 values with no times could be a day in steps of 5 minutes, or a day a month.",
            "Set demand.step_minutes to 5 for the first; add month and hour columns for the other.",
        )
    if step is None and not fitting:
        raise InputError(
            table.name,
            f"Its {count:,} values have no times, and fill neither a day nor a year.",
            "Give 24 or 8,760 values, add a column of times, or set demand.step_minutes.",
        )
    if step and step not in fitting and len(blanks := np.flatnonzero(np.diff(table.rows) > 1)):
        raise InputError(
            f"{table.name}, row {table.rows[blanks[0]] + 1}",
            "It is blank, and with no times every later value would shift by a step.",
            "Fill it, remove it, or add a column of times.",
        )
    return np.arange(count) * (step or fitting[0])


def _read_minutes(table: RawTable, column: str, minute_column: str | None = None) -> Ints:
    """Read times of day, spans such as `0-1` by their start, or hours counted on from 1 January."""
    cells = table.text(column)
    if any(re.search(r"\d\s*([:h–-]|[ap]m)", cell, re.IGNORECASE) for cell in cells):
        starts = {cell: parse_clock(re.split("[-–]", cell)[0]) for cell in set(cells)}
        minutes = np.array([starts[cell] for cell in cells], dtype=float)
    else:
        minutes = 60 * table.numbers(column)
    if minute_column:
        minutes = minutes + table.numbers(minute_column)
    if (bad := np.flatnonzero(~((minutes >= 0) & (minutes < 3e7)))).size:
        raise InputError(
            f"{table.name}, row {table.rows[bad[0]]}",
            f"'{cells[bad[0]]}' is not a time of day.",
            "Write it as 18 or 18:30, or give a full date and time.",
        )
    return np.round(minutes).astype(np.int64)


def _count_days_on(table: RawTable, minutes: Ints) -> Ints:
    """Place times of day that start again and again on one day after another."""
    days = np.append(0, np.cumsum(np.diff(minutes) < 0))
    if days[-1] == 11:
        raise InputError(
            table.name,
            "Its 12 days have no dates, and could be a day for each month.",
            "Add a column `month`, or dates.",
        )
    return minutes + MINUTES_PER_DAY * days


def _read_months(table: RawTable, parts: dict[str, str]) -> Ints:
    cells = table.text(parts["month"])
    months = [find_month(cell) for cell in cells]
    if None in months:
        row = months.index(None)
        where = f"{table.name}, row {table.rows[row]}"
        raise InputError(where, f"'{cells[row]}' is not a month.", "Write 1 to 12, or Jan to Dec.")
    return np.array(months)


def _read_dates(table: RawTable, parts: dict[str, str]) -> pd.DatetimeIndex:
    if "month" not in parts:
        raise InputError(table.name, "It has days but no months.", "Add a column of full dates.")
    month, day = _read_months(table, parts) + 1, table.numbers(parts["day"])
    plain_year = 2024 if ((month == 2) & (day == 29)).any() else 2001
    year = table.numbers(parts["year"]) if "year" in parts else plain_year
    dates = pd.to_datetime(
        pd.DataFrame({"year": year, "month": month, "day": day}), errors="coerce"
    )
    if dates.isna().any():
        where = f"{table.name}, row {table.rows[dates.isna().argmax()]}"
        raise InputError(where, "There is no such date.", "Mend its year, month or day.")
    return pd.DatetimeIndex(dates)


def _spread_months(
    table: RawTable, header: str, months: Ints, minutes: Ints, values: Floats, rows: Ints
) -> Series:
    """Lay each month's day over all the days of that month."""
    by_month = [np.flatnonzero(months == month) for month in range(12)]
    clock = np.unique(minutes)
    if np.ptp(clock) >= MINUTES_PER_DAY or any(
        not np.array_equal(np.sort(minutes[own]), clock) for own in by_month
    ):
        raise InputError(
            table.name,
            "It does not give the same times of day, once each, for all twelve months.",
            "Complete it, or give full dates.",
        )
    picks = np.concatenate([by_month[month] for month in find_months(PLAIN_YEAR)])
    times = pd.DatetimeIndex(PLAIN_YEAR.repeat(len(clock))) + _to_delta(minutes[picks])
    return Series(MONTHLY_DAYS, header, times, values[picks], rows[picks])
