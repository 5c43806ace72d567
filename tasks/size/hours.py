"""From the checked weather and load to the simulator's whole years."""

import numpy as np
import pandas as pd

from sunworth.model.arrays import Floats, Ints
from sunworth.model.calendar import DAYS_PER_YEAR, HOURS_PER_DAY, HOURS_PER_YEAR
from sunworth.model.errors import InputError
from sunworth.model.load.pool import PLAIN_YEAR, LoadPool, SyntheticPool, find_calendar_days
from sunworth.model.seeds import make_generator
from sunworth.model.simulation.inputs import Conditions
from sunworth.tasks.bundle import Bundle
from sunworth.tasks.load.pool import open_pool

MEASURED = "all users"


def open_conditions(pv: Bundle, load: Bundle, seed: int) -> Conditions:
    """Give the latest years of weather, and each class's load in each year of the project."""
    pool, customers = open_pool(load), np.array(load.facts["customers"])
    years = len(customers)
    classes: dict[str, tuple[LoadPool, Floats]] = {MEASURED: (pool, customers)}
    if isinstance(pool, SyntheticPool):
        classes = {
            one.user_class: (
                SyntheticPool([it for it in pool.classes if it.user_class == one.user_class]),
                one.users,
            )
            for one in pool.classes
        }
    drawn = [
        days.draw(PLAIN_YEAR, make_generator(seed, "size", name)).reshape(years, HOURS_PER_YEAR)
        for name, (days, _) in classes.items()
    ]
    record = pv.table("pv")
    rows = _pick_hours(record["time"])[-years:]
    sun = record["pv_kw_per_kwp"].to_numpy()[rows]
    if not sun.any():
        raise InputError("weather", "The panels give nothing.", "Check it, and system.pv.losses.")
    return Conditions(
        sun,
        np.array(drawn),
        list(classes),
        np.column_stack([users for _, users in classes.values()]),
        temperature_c=record["temperature_c"].to_numpy(dtype=float)[rows],
    )


def _pick_hours(times: pd.Series) -> Ints:
    """Give the record's rows as [year, hour], for its latest whole years, each from 1 January."""
    dates = times.iloc[::HOURS_PER_DAY]
    days = find_calendar_days(dates.to_numpy().astype("datetime64[D]"))
    years = max(len(days) // DAYS_PER_YEAR, 1)
    plain = ~((dates.dt.month == 2) & (dates.dt.day == 29)).to_numpy()
    picked = []
    for day in range(DAYS_PER_YEAR):
        # A year of 365 days that holds 29 February lacks one other day, and takes a neighbour.
        distance = np.where(plain, np.abs(days - day), DAYS_PER_YEAR)
        picked.append(np.resize(np.flatnonzero(distance == distance.min())[-years:], years))
    firsts = HOURS_PER_DAY * np.array(picked).T
    return (firsts[..., None] + np.arange(HOURS_PER_DAY)).reshape(years, HOURS_PER_YEAR)


def find_plain_yield(pv: Bundle, losses: float) -> Floats:
    """Give a kW's daily kWh by month as a rule of thumb takes it: flat, and blind to heat."""
    record = pv.table("pv")
    flat = record["ghi_w_m2"].astype(float) / 1000 * (1 - losses)
    hourly = flat if flat.notna().all() else record["pv_kw_per_kwp"]
    return HOURS_PER_DAY * hourly.groupby(record["time"].dt.month).mean().to_numpy()
