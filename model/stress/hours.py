"""The weather and the loads that all draws start from."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sunworth.model.arrays import Days, Floats
from sunworth.model.calendar import DAYS_PER_YEAR, HOURS_PER_DAY, HOURS_PER_YEAR
from sunworth.model.errors import Fault, raise_faults, suggest
from sunworth.model.load.pool import PLAIN_YEAR, LoadPool, SyntheticPool, find_calendar_days
from sunworth.model.seeds import make_generator
from sunworth.model.site.demand import Demand
from sunworth.model.site.site import Site
from sunworth.model.site.stress import Stress

REST = "all other users"


@dataclass(frozen=True)
class Hours:
    pv_kw_per_kwp: Floats
    """[year of the record, hour]"""
    temperature_c: Floats
    """[year of the record, hour]"""
    load_kw: Floats
    """[load, year of the project, hour]"""
    names: list[str]
    customers: Floats
    """[year, load]"""


def cut_years(days: Days, hourly: Floats) -> Floats:
    """Cut a record that starts on any date into plain years, as [year, hour]."""
    plain = np.flatnonzero(~np.char.endswith(days.astype(str), "02-29"))
    if len(plain) < DAYS_PER_YEAR:
        plain = np.arange(len(days))
    kept = plain[: len(plain) // DAYS_PER_YEAR * DAYS_PER_YEAR].reshape(-1, DAYS_PER_YEAR)
    order = np.argsort(find_calendar_days(days[kept]), axis=1, kind="stable")
    by_day = hourly.reshape(-1, HOURS_PER_DAY)[np.take_along_axis(kept, order, axis=1)]
    return by_day.reshape(-1, HOURS_PER_YEAR)


def split_loads(site: Site, pool: LoadPool) -> tuple[Floats, list[str], Floats]:
    """Give the hours, names and customers of the loads. Classes that nothing tells apart merge."""
    assert site.hardware
    demand, years, loads = site.need(Demand), site.horizon.years, site.need(Stress).loads
    synthetic = isinstance(pool, SyntheticPool)
    users = demand.count_users(years)
    if isinstance(pool, SyntheticPool):
        users = {one.user_class: one.users for one in pool.classes}
    raise_faults(_find_load_faults(site, list(users), synthetic))
    named = [*loads, *site.hardware.priorities]
    if synthetic and site.hardware.shedding != "partial":
        named += users
    groups = {name: [name] for name in named}
    rest = [name for name in users if name not in groups]
    unshared = 1 - sum(one.share or 0.0 for one in loads.values())
    if rest or not (synthetic or unshared < 1e-9):
        groups[REST] = rest

    rng = make_generator(site.seed, "stress", "load")
    if isinstance(pool, SyntheticPool):
        by_class = {name: _draw_life(_pick(pool, name), years, site.seed, name) for name in users}
        load_kw = [np.sum([by_class[name] for name in one], axis=0) for one in groups.values()]
    else:
        whole = np.array([pool.draw(PLAIN_YEAR, rng)[year].ravel() for year in range(years)])
        shares = {name: one.share or 0.0 for name, one in loads.items()}
        load_kw = [whole * shares.get(name, max(unshared, 0.0)) for name in groups]
    customers = [
        np.sum([np.zeros(years), *(users[name] for name in one if name in users)], axis=0)
        for one in groups.values()
    ]
    return np.array(load_kw), list(groups), np.array(customers).T


def _pick(pool: SyntheticPool, name: str) -> SyntheticPool:
    return SyntheticPool([one for one in pool.classes if one.user_class == name])


def _draw_life(pool: SyntheticPool, years: int, seed: int, name: str) -> Floats:
    """All draws share these days, so each year is scaled to hold exactly its expected energy."""
    kw = pool.draw(PLAIN_YEAR, make_generator(seed, "stress", "load", name)).reshape(years, -1)
    drawn = kw.sum(axis=1)
    return np.asarray(kw * (pool.kwh_per_year / np.where(drawn > 0, drawn, 1.0))[:, None])


def _find_load_faults(site: Site, classes: list[str], synthetic: bool) -> Iterator[Fault]:
    assert site.hardware
    loads = site.need(Stress).loads
    for name, load in loads.items():
        where = f"stress.loads.{name}"
        if classes and name not in classes:
            yield Fault(where, "No class of users has this name.", suggest(name, classes))
        if synthetic and load.share is not None:
            yield Fault(f"{where}.share", "The appliance table gives its load.", "Remove it.")
        if not synthetic and load.share is None:
            yield Fault(f"{where}.share", "The measured load does not tell it.", "Add it.")
    if (total := sum(load.share or 0.0 for load in loads.values())) > 1 + 1e-9:
        yield Fault("stress.loads", f"The shares sum to {total:.6g}.", "Keep them within 1.")
    for name in site.hardware.priorities:
        if name not in (known := classes if synthetic else list(loads)):
            mend = suggest(name, known) if synthetic else "Give it a share under stress.loads."
            yield Fault(f"hardware.priorities.{name}", "No load has this name.", mend)
