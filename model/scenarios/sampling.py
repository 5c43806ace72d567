"""Candidate scenarios, drawn evenly from the record."""

import numpy as np
import pandas as pd

from sunworth.model.arrays import Floats, Ints
from sunworth.model.calendar import DAYS_IN_MONTH, HOURS_PER_DAY, HOURS_PER_YEAR
from sunworth.model.load.pool import LoadPool
from sunworth.model.scenarios.scenario_set import ScenarioSet
from sunworth.model.seeds import make_generator
from sunworth.model.site.scenarios import Sampling

_MOST_CANDIDATES = 1000
_CANDIDATE_HOURS = 200_000


def weigh_days(days: pd.DatetimeIndex) -> Floats:
    """Give each day its share of a year, so that a month recorded twice does not count twice."""
    month = days.month.to_numpy() - 1
    weight = np.array(DAYS_IN_MONTH)[month] / np.bincount(month)[month]
    return np.asarray(weight / weight.sum())


def sample_candidates(
    sampling: Sampling, days: pd.DatetimeIndex, pv: Floats, pool: LoadPool, seed: int
) -> ScenarioSet:
    """`pv` is [day, hour]. A window that passes the record's end goes on in its first year."""
    rng, hours = make_generator(seed, "scenarios"), sampling.hours
    whole_years = hours == HOURS_PER_YEAR
    seasons = [tuple(range(1, 13))] if whole_years else list(sampling.seasons.values())
    seasons = seasons or [tuple(range(1, 13))]
    count = max(sampling.count, min(_MOST_CANDIDATES, _CANDIDATE_HOURS // (hours * len(seasons))))
    weights = [weigh_days(days) * days.month.isin(months) for months in seasons]
    if whole_years:
        first_days = np.arange(0, len(days) - 364, 365)
        count = -(-sampling.count // len(first_days)) * len(first_days)
        starts = np.resize(first_days, count)[:, None]
    else:
        starts = np.column_stack([_spread(weight, count, rng) for weight in weights])
    day = starts[..., None] + np.arange(-(-(sampling.start_hour + hours) // HOURS_PER_DAY))
    day = np.where(day < len(days), day, day - len(days) // 365 * 365).clip(max=len(days) - 1)
    load = pool.draw(days.to_numpy()[day.ravel()].astype("datetime64[D]"), rng)
    window = slice(sampling.start_hour, sampling.start_hour + hours)
    return ScenarioSet(
        np.full(count, 1 / count),
        np.array([weight.sum() for weight in weights]) * HOURS_PER_YEAR / hours,
        pv[day].reshape(*starts.shape, -1)[..., window],
        load.reshape(len(load), *starts.shape, -1)[..., window],
    )


def _spread(weight: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Pick days at even steps of their running weight, in random order."""
    running = np.cumsum(weight)
    steps = (np.arange(count) + rng.random(count)) / count
    return rng.permutation(np.searchsorted(running / running[-1], steps, side="right"))
