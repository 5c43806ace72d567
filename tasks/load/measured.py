"""Reading a measured load into hours of the site's clock."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from sunworth.model.arrays import Days, Floats
from sunworth.model.errors import InputError
from sunworth.model.site.demand import Demand
from sunworth.tasks.load.columns import simplify
from sunworth.tasks.load.layout import (
    DATED,
    MONTHLY_DAYS,
    TYPICAL_DAY,
    UNDATED,
    Series,
    find_series,
)
from sunworth.tasks.tables.reader import RawTable, read_table

MAX_YEARS = 50
_KILO = {"W": 1e-3, "kW": 1.0, "MW": 1e3, "Wh": 1e-3, "kWh": 1.0, "MWh": 1e3}
_UNIT_WORDS = {unit.casefold(): unit for unit in _KILO} | {
    **{"watt": "W", "watts": "W", "kilowatt": "kW", "kilowatts": "kW", "megawatts": "MW"},
    **{"kw_h": "kWh", "watt_hours": "Wh", "kilowatt_hours": "kWh", "kwh_h": "kW"},
}
_OTHER_UNITS = {"kva", "va", "kvar", "amps", "gw", "gwh", "mj", "kj", "pu", "percent", "share"}
_SPIKE_RATIO = 10


@dataclass(frozen=True)
class Measured:
    """Consecutive days of hourly load. An hour with no reading is NaN."""

    days: Days
    kw: Floats
    """[day, hour]"""
    step_peak_kw: float
    sources: dict[str, str]
    warnings: list[str]


def read_measured(path: Path, demand: Demand, zone: str | None) -> Measured:
    """Read a load file of any supported form. `zone` is the site's clock, where it is known."""
    table = read_table(path, demand, "demand")
    series, warnings = find_series(table, demand), list[str]()
    step = _find_step(table.name, series, demand)
    unit = _find_unit(table, series, demand, warnings)
    _check_values(table.name, series)
    kw = series.values * _KILO[unit] * (60 / step if unit.endswith("h") else 1)

    times = series.times.round("min")
    _check_repeats(table.name, series, times, step, warnings)
    ends = _stamps_end(table.name, series, step, demand, warnings)
    times = times - pd.Timedelta(minutes=step * ends)
    times, standard = _move_to_clock(table.name, series, times, demand, zone, warnings)
    if series.form == TYPICAL_DAY:
        times = series.times[0].normalize() + (times - times.normalize())
    days, hourly = _average_hours(table.name, times, kw, step)
    if series.form in (TYPICAL_DAY, MONTHLY_DAYS) and np.isnan(hourly).any():
        raise InputError(table.name, "A typical day has a blank hour.", "Give every hour a load.")
    if series.form == UNDATED:
        warnings += _warn_of_undated(table, len(days), step, demand)
    warnings += _warn_of_doubts(table.name, hourly)

    span = f", {days[0]} to {days[-1]}" if series.form == DATED else ""
    sources = {
        "Load": f"{table.name}: {series.form}{span}"
        + (f", from the column '{series.header}'" if table.has_header else ""),
        "Load units": unit + (" for each step" if unit.endswith("h") else ""),
        "Load step": f"{step} min; a time marks the {'end' if ends else 'start'} of its step",
        "Load time standard": standard,
        "Load gaps": f"{np.isnan(hourly).sum():,} of {hourly.size:,} hours have no reading; "
        f"blank values: {np.isnan(kw).sum():,}",
    }
    return Measured(days, hourly, float(np.nanmax(kw)), sources, [*table.notes, *warnings])


def _find_step(name: str, series: Series, demand: Demand) -> int:
    gaps = np.diff(series.times.round("min").unique().sort_values().values) / np.timedelta64(1, "m")
    if not gaps.size:
        raise InputError(name, "It holds a single time.", "Give at least one whole day of load.")
    sizes, counts = np.unique(gaps, return_counts=True)
    step = int(sizes[counts.argmax()])
    if step > 60:
        raise InputError(
            name,
            f"Its step is {step:,} minutes, and the longest that can be used is 60.",
            "Give the load for each hour or less, or an appliance table.",
        )
    if demand.step_minutes not in (None, step):
        problem = f"The times in {name} are {step} minutes apart."
        raise InputError("demand.step_minutes", problem, "Remove the setting.")
    return step


def _find_unit(table: RawTable, series: Series, demand: Demand, warnings: list[str]) -> str:
    if demand.unit:
        return demand.unit
    mend = "Set demand.unit to W, kW, MW, or to Wh, kWh or MWh for each step."
    if "%" in series.header or _OTHER_UNITS & set(simplify(series.header).split("_")):
        raise InputError(table.name, f"'{series.header}' is not real power or energy.", mend)
    words = "|".join(sorted(_UNIT_WORDS, key=len, reverse=True))
    for text in (series.header, " ".join(table.preamble)):
        found = re.findall(rf"(?<![a-z])({words})(?![a-z])", simplify(text))
        if len(units := {_UNIT_WORDS[word] for word in found}) == 1:
            if text != series.header:
                warnings.append(f"{table.name}: the unit, {min(units)}, is from its title. {mend}")
            return units.pop()
    if "energy" in series.header:
        raise InputError(table.name, f"'{series.header}' gives no unit.", mend)
    warnings.append(f"{table.name} names no unit, and is read as kW. If not, set demand.unit.")
    return "kW"


def _check_values(name: str, series: Series) -> None:
    values = series.values
    if (rows := np.unique(series.rows[(values < 0) | np.isinf(values)])).size:
        raise InputError(
            f"{name}, row {', '.join(map(str, rows[:5]))}",
            f"The load is negative or infinite in {len(rows):,} of its rows.",
            "Mend each, or leave it blank to have it filled.",
        )
    known = values[~np.isnan(values)]
    if not known.any():
        raise InputError(name, "Its load is zero or blank throughout.", "Check demand.column.")
    rises = np.diff(known)
    if (
        len(known) > 48
        and series.form != TYPICAL_DAY
        and (rises >= 0).all()
        and (rises > 0).mean() > 0.5
    ):
        raise InputError(
            name,
            "Its values only rise, as a meter's running total does.",
            "Give the difference between each reading and the one before.",
        )


def _check_repeats(
    name: str, series: Series, times: pd.DatetimeIndex, step: int, warnings: list[str]
) -> None:
    """Let through copied rows and the hour that daylight saving repeats, and no other clash."""
    if not times.has_duplicates:
        return
    readings = pd.DataFrame({"time": times, "value": series.values}).dropna().drop_duplicates()
    clashes = readings["time"][readings["time"].duplicated()]
    if len(clashes):
        starts = (clashes - pd.Timedelta(minutes=1)).dt.floor("D").drop_duplicates().sort_values()
        is_clock_change = (
            series.form == DATED
            and times.tz is None
            and clashes.dt.hour.isin([23, 0, 1, 2, 3]).all()
            and clashes.dt.month.isin([2, 3, 4, 9, 10, 11]).all()
            and len(clashes) <= clashes.dt.year.nunique() * 60 / step
            and len(starts) <= 2 * clashes.dt.year.nunique()
        )
        if not is_clock_change:
            raise InputError(
                f"{name}, row {series.rows[clashes.index[0]]}",
                f"Its time is given twice with different loads ({len(clashes):,} such rows).",
                "Keep one row for each time, a minute or more apart; add up separate meters.",
            )
    warnings.append(
        f"{name}: {times.duplicated().sum():,} rows repeat a time, as copied rows or the end of "
        "daylight saving do. Each time counts once, at its mean."
    )


def _stamps_end(name: str, series: Series, step: int, demand: Demand, warnings: list[str]) -> bool:
    if demand.stamps:
        return demand.stamps == "end"
    first, last = series.times.min(), series.times.max()
    ends = first - first.normalize() == pd.Timedelta(minutes=step) and last == last.normalize()
    if ends := ends or bool(re.search(r"(?<![a-z])end", series.time_header)):
        warnings.append(f"{name}: each time is read as the end of its step. See demand.stamps.")
    return ends


def _move_to_clock(
    name: str,
    series: Series,
    times: pd.DatetimeIndex,
    demand: Demand,
    zone: str | None,
    warnings: list[str],
) -> tuple[pd.DatetimeIndex, str]:
    says_utc = re.search(r"(utc|gmt)(?!_?[-+_]?\d)", series.time_header)
    own = "UTC" if times.tz else demand.timezone or ("UTC" if says_utc else None)
    if own is None:
        return times, "taken as the site's clock time"
    if series.form != DATED:
        problem = f"{name} has no dates, so it is read in the site's clock time."
        raise InputError("demand.timezone", problem, "Remove the setting.")
    if zone is None:
        warnings.append(
            f"{name} is shown in {own}, as the site's clock is not known. Give location.latitude "
            "and location.longitude to move it."
        )
        return times.tz_localize(None), own
    if times.tz is None:
        times = times.tz_localize(own, np.zeros(len(times), bool), "shift_forward")
    return times.tz_convert(zone).tz_localize(None), f"moved from {own} to {zone}"


def _average_hours(
    name: str, times: pd.DatetimeIndex, kw: Floats, step: int
) -> tuple[Days, Floats]:
    """Average over time, so that a step which straddles two hours counts in both."""
    readings = pd.Series(kw, times).dropna().groupby(level=0).mean()
    starts = readings.index.to_numpy().astype("datetime64[m]")
    first = starts[0].astype("datetime64[D]")
    days = np.arange(first, starts[-1].astype("datetime64[D]") + 1)
    if len(days) > 366 * MAX_YEARS:
        problem = f"It runs from {days[0]} to {days[-1]}, and the limit is {MAX_YEARS} years."
        raise InputError(name, problem, "Look for a mistyped date.")
    minutes = (starts - first).astype(np.int64)
    lengths = np.minimum(np.diff(minutes, append=minutes[-1] + step), step)
    within = np.minimum(lengths, 60 - minutes % 60)
    hours = np.concatenate([minutes // 60, minutes // 60 + 1])
    weights = np.concatenate([within, lengths - within]) / 60
    size = 24 * len(days)
    covered = np.bincount(hours, weights, size)[:size]
    energy = np.bincount(hours, weights * np.tile(readings.to_numpy(), 2), size)[:size]
    hourly = (energy / np.where(covered > 0, covered, np.nan)).reshape(-1, 24)
    if (absent := np.flatnonzero(np.isnan(hourly).all(axis=0))).size:
        problem = f"No day has a load for the hour from {absent[0]:02}:00."
        raise InputError(name, problem, "Give at least one whole day, with 0 where nothing is on.")
    return days, hourly


def _warn_of_undated(table: RawTable, days: int, step: int, demand: Demand) -> list[str]:
    if step == 60 and days in (365, 366):
        return []
    mend = "" if demand.step_minutes else " If not, set demand.step_minutes or add dates."
    return [f"{table.name} is read as {days} days from 1 January, in steps of {step} min.{mend}"]


def _warn_of_doubts(name: str, kw: Floats) -> list[str]:
    warnings = []
    if dark := int((kw == 0).all(axis=1).sum()):
        warnings.append(
            f"{name}: {dark:,} days have no load at all, and count as no demand. If they are "
            "outages, leave them blank to have them filled."
        )
    usual = np.quantile(kw[kw > 0], 0.99)
    if np.nanmax(kw) > _SPIKE_RATIO * usual:
        warnings.append(
            f"{name}: its peak of {np.nanmax(kw):.4g} kW is over {_SPIKE_RATIO} times the load "
            "that 99% of hours stay below. Check it for a slip."
        )
    return warnings
