"""Hourly records as whole years from 1 January, and hours of wind from a Weibull law."""

from math import gamma

import numpy as np
import pandas as pd

from sunworth.model.arrays import Floats
from sunworth.model.calendar import HOURS_PER_DAY, HOURS_PER_YEAR
from sunworth.model.load.pool import find_calendar_days


def fold_years(times: pd.DatetimeIndex, values: Floats) -> Floats:
    """Cut unbroken whole days into [year, hour from 1 January]. A last part year is left out."""
    leap_day = np.asarray((times.month == 2) & (times.day == 29))
    if len(values) - leap_day.sum() >= HOURS_PER_YEAR:
        times, values = times[~leap_day], values[~leap_day]
    years = values[: len(values) // HOURS_PER_YEAR * HOURS_PER_YEAR].reshape(-1, HOURS_PER_YEAR)
    first_day = int(find_calendar_days(times[:1].to_numpy())[0])
    return np.roll(years, HOURS_PER_DAY * first_day, axis=1)


def synthesise_wind(
    mean_m_s: float, shape: float, persistence: float, years: int, rng: np.random.Generator
) -> Floats:
    """Give [year, hour]. Each year holds the law's quantiles, ordered as a random walk ranks them.

    So the yield is the law's own whatever the seed, and only the lulls are drawn.
    """
    # The walk remembers its past by powers of `persistence`, which is a product of spectra.
    memory = np.fft.rfft(persistence ** np.arange(HOURS_PER_YEAR))
    walk = np.fft.irfft(np.fft.rfft(rng.standard_normal((years, HOURS_PER_YEAR))) * memory)
    below = (walk.argsort(axis=1).argsort(axis=1) + 0.5) / HOURS_PER_YEAR
    return np.asarray(mean_m_s / gamma(1 + 1 / shape) * (-np.log1p(-below)) ** (1 / shape))
