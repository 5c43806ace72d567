"""Reading a column of prices or wind speeds against time."""

import re

import numpy as np
import pandas as pd

from sunworth.model.arrays import Floats
from sunworth.model.calendar import HOURS_PER_DAY, HOURS_PER_YEAR
from sunworth.model.errors import InputError, suggest
from sunworth.model.load.pool import PLAIN_YEAR, find_calendar_days
from sunworth.model.load.record import MIN_COVERAGE, fill_gaps, find_coverage
from sunworth.model.site.timing import SeriesFile
from sunworth.tasks.load.columns import simplify
from sunworth.tasks.tables.reader import RawTable, read_table

MIN_HISTORY = 10
_MAX_YEARS = 50
_TIME_WORD = re.compile(r"(^|_)(date|time|datetime|timestamp|day|month|year|hour|utc)(_|$)")


def read_history(source: SeriesFile, key: str) -> tuple[Floats, Floats, list[str]]:
    """Give the years since the first price, the prices, and what was assumed."""
    table, values, times = _read_series(source, key)
    if times is None:
        raise InputError(table.name, "Its prices have no dates.", "Add a column named date.")
    if (wrong := np.flatnonzero(values <= 0)).size:
        where = f"{table.name}, row {table.rows[wrong[0]]}"
        raise InputError(where, "The price is not above zero.", "Mend it, or leave it blank.")
    prices = pd.Series(values, times).dropna().sort_index()
    if len(prices) < MIN_HISTORY:
        problem = f"It has {len(prices)} prices, and an estimate needs {MIN_HISTORY} or more."
        raise InputError(table.name, problem, "Give more, or set timing.drift and volatility.")
    days = ((prices.index - prices.index[0]) / pd.Timedelta(days=1)).to_numpy()
    if (close := np.flatnonzero(np.diff(days) < 0.5)).size:
        raise InputError(
            table.name,
            f"It has more than one price on {prices.index[close[0]]:%Y-%m-%d}.",
            "Give a long-term price at most once a day. Spot prices are timing.hourly_prices.",
        )
    return days / 365.25, prices.to_numpy(), table.notes


def read_hours(
    source: SeriesFile, key: str, zone: str | None, bounds: tuple[float, float]
) -> tuple[pd.Series, list[str]]:
    """Give whole days of hourly values on the site's clock, for all seasons and with no gaps."""
    table, values, times = _read_series(source, key)
    notes = table.notes
    if (wrong := np.flatnonzero((values < bounds[0]) | (values > bounds[1]))).size:
        raise InputError(
            f"{table.name}, row {table.rows[wrong[0]]}",
            f"{values[wrong[0]]:g} is outside {bounds[0]:g} to {bounds[1]:g}.",
            "Mend it, or leave it blank to have it filled.",
        )
    if times is None:
        if len(values) not in (HOURS_PER_DAY, HOURS_PER_YEAR):
            problem = f"It has {len(values):,} values and no dates."
            raise InputError(table.name, problem, "Add a column of times, or give 24 or 8,760.")
        values = np.resize(values, HOURS_PER_YEAR)
        times = pd.date_range(PLAIN_YEAR[0], periods=HOURS_PER_YEAR, freq="h")
    elif times.tz and not zone:
        problem = "Its times are in UTC, and the site's clock is not known."
        raise InputError(table.name, problem, "Add the site's location.")
    elif times.tz:
        times = times.tz_convert(zone).tz_localize(None)
    if times.max().year - times.min().year > _MAX_YEARS:
        problem = f"It spans more than {_MAX_YEARS} years."
        raise InputError(table.name, problem, "Look for a mistyped date.")
    first, last = times.min().normalize(), times.max().normalize() + pd.Timedelta(hours=23)
    hours = pd.Series(values, times).groupby(times.floor("h")).mean()
    hours = hours.reindex(pd.date_range(first, last, freq="h"))
    by_day = hours.to_numpy().reshape(-1, HOURS_PER_DAY)
    coverage = find_coverage(hours.index.to_numpy()[::HOURS_PER_DAY], by_day)
    if coverage < MIN_COVERAGE or np.isnan(by_day).all(axis=0).any():
        problem = f"It holds {coverage:.1%} of a year's hours, too few to stand for a year."
        raise InputError(table.name, problem, "Give a value for each hour of a year.")
    if (absent := round((1 - coverage) * HOURS_PER_YEAR)) > 1:
        notes.append(f"{table.name}: {absent:,} hours of the year are filled from nearby days.")
    return pd.Series(fill_gaps(by_day).ravel(), hours.index), notes


def align_hours(series: pd.Series, times: pd.DatetimeIndex) -> Floats:
    """Give a series at other times: its own value, or else its mean at that hour of the year."""

    def place(index: pd.DatetimeIndex) -> np.ndarray:
        return find_calendar_days(index.to_numpy()) * HOURS_PER_DAY + index.hour.to_numpy()

    typical = series.groupby(place(series.index)).mean().reindex(range(HOURS_PER_YEAR))
    year = fill_gaps(typical.to_numpy().reshape(-1, HOURS_PER_DAY)).ravel()
    own = series.reindex(times).to_numpy()
    # Years differ in level, so a few real hours among typical ones would only add noise.
    if np.isnan(own).mean() > 1 - MIN_COVERAGE:
        return year[place(times)]
    return np.where(np.isnan(own), year[place(times)], own)


def _read_series(source: SeriesFile, key: str) -> tuple[RawTable, Floats, pd.DatetimeIndex | None]:
    table = read_table(source.file, source, key)
    chosen = source.column and simplify(source.column)
    if table.has_header:
        clocks = [one for one in table.columns if _TIME_WORD.search(simplify(one))]
        clocks = [one for one in clocks if simplify(one) != chosen and "price" not in one]
    else:
        clocks = table.columns[:-1]
    others = [one for one in table.columns if one not in clocks]
    if not clocks and len(others) > 1 and re.search(r"\d[-/]\d+[-/]\d", table.text(others[0])[0]):
        clocks = [others.pop(0)]
    found = [one for one in others if chosen in (None, simplify(one))]
    if len(found) != 1:
        problem = f"{table.name} has no such column." if chosen else "Which column is meant?"
        raise InputError(f"{key}.column", problem, suggest(source.column or "", table.columns))
    values = table.numbers(found[0])
    if np.isinf(values).any():
        raise InputError(table.name, "A value is infinite.", "Mend it, or leave it blank.")
    return table, values, _read_times(table, clocks)


def _read_times(table: RawTable, clocks: list[str]) -> pd.DatetimeIndex | None:
    if not clocks:
        return None
    if len(clocks) == 1:
        cells = table.text(clocks[0])
        if cells in ([str(at + first) for at in range(len(cells))] for first in (0, 1)):
            return None
        if all(re.fullmatch(r"(19|20)\d\d(-(0[1-9]|1[0-2]))?", cell) for cell in cells):
            return pd.DatetimeIndex(np.array(cells, dtype="datetime64[D]"))
    if len(clocks) > 2:
        problem = f"Its time is spread over {', '.join(clocks)}."
        raise InputError(table.name, problem, "Give one column such as 2024-01-31 18:00.")
    times = table.times(clocks[0], clocks[1] if len(clocks) > 1 else None)
    says_utc = re.search(r"(utc|gmt)(?!_?[-+_]?\d)", " ".join(clocks).casefold())
    return times.tz_localize("UTC") if says_utc and not times.tz else times
