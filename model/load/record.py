"""Mending a measured load: filling its gaps, and stretching a short one over a year."""

import numpy as np

from sunworth.model.arrays import Days, Floats
from sunworth.model.load.pool import PLAIN_YEAR, find_calendar_days, find_weekdays

MIN_COVERAGE = 0.9
_NEIGHBOURS = 14


def find_coverage(days: Days, kw: Floats) -> float:
    """Give the share of a year's 8,760 hours that `kw[day, hour]` holds in at least one year."""
    seen = np.zeros((len(PLAIN_YEAR), kw.shape[1]), dtype=bool)
    np.logical_or.at(seen, find_calendar_days(days), ~np.isnan(kw))
    return float(seen.mean())


def fill_gaps(kw: Floats) -> Floats:
    """Fill each missing hour with the mean of that hour on the nearest days that have it."""
    filled = kw.copy()
    for hour in filled.T:
        known, missing = np.flatnonzero(~np.isnan(hour)), np.flatnonzero(np.isnan(hour))
        count = min(_NEIGHBOURS, len(known))
        first = np.clip(np.searchsorted(known, missing) - count // 2, 0, len(known) - count)
        hour[missing] = hour[known[first[:, None] + np.arange(count)]].mean(axis=1)
    return filled


def extend_to_year(days: Days, kw: Floats) -> tuple[Days, Floats]:
    """Repeat the record's days, weekday for weekday, until every calendar day is there."""
    dates, rows = list(days), list(range(len(days)))
    seen, weekdays = set(find_calendar_days(days)), find_weekdays(days)
    while len(seen) < len(PLAIN_YEAR):
        date: Days = (np.array(dates[-1:]) + np.timedelta64(1, "D")).astype("datetime64[D]")
        alike = np.flatnonzero(weekdays == find_weekdays(date)[0])
        step = len(dates) - len(days)
        rows.append(int(alike[step // 7 % len(alike)]) if len(days) >= 7 else step % len(days))
        dates.append(date[0])
        seen.add(find_calendar_days(date)[0])
    return np.array(dates), kw[rows]
