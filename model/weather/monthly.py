"""Hourly years from twelve monthly means."""

import numpy as np
import pandas as pd
from scipy import signal, stats

from sunworth.model.calendar import HOURS_PER_DAY, MONTH_NAMES
from sunworth.model.errors import InputError
from sunworth.model.seeds import make_generator
from sunworth.model.site.basics import Location
from sunworth.model.site.weather import Weather
from sunworth.model.weather.sun import light_above_air

# Kampala's measured days have a spread of 0.17 to 0.19 of the month's mean, and a day-to-day
# correlation of 0.23 to 0.30. These two give days like those.
_CONCENTRATION = 10.5
_PERSISTENCE = 0.265
_CLEAREST = 0.78
_DAILY_SWING_C = 4.0


def synthesise_weather(weather: Weather, location: Location, seed: int) -> pd.DataFrame:
    """Give `ghi_w_m2` and `temperature_c` by the start of each hour, in UTC.

    A day's clearness index is a beta variable, tied to the day before through a Gaussian AR(1).
    """
    clock = pd.date_range("2001", str(2001 + weather.years), freq="h", inclusive="left")
    # New Year's offset serves all year, so that daylight saving leaves no gaps.
    new_year = clock[0].tz_localize(location.zone).tz_convert("UTC")
    starts = pd.date_range(new_year, periods=len(clock), freq="h")
    above = light_above_air(starts, location).reshape(-1, HOURS_PER_DAY)
    month = clock.month.to_numpy()[::HOURS_PER_DAY] - 1
    wanted = 1000 * np.array(weather.ghi_kwh_m2_day) * np.bincount(month)
    clearness = wanted / np.maximum(np.bincount(month, above.sum(axis=1)), 1e-9)
    if clearness.max() > 0.85:
        raise InputError(
            "weather.ghi_kwh_m2_day",
            f"{MONTH_NAMES[clearness.argmax()]} is brighter than a clear sky at this latitude.",
            "Give kWh/m² a day on the horizontal, and check the sign of location.latitude.",
        )
    noise = make_generator(seed, "weather").standard_normal(len(month))
    runs = signal.lfilter([np.sqrt(1 - _PERSISTENCE**2)], [1, -_PERSISTENCE], noise)
    mean = np.clip(clearness / _CLEAREST, 0.01, 0.97)[month]
    shape = _CONCENTRATION * mean, _CONCENTRATION * (1 - mean)
    ghi = above * stats.beta.ppf(stats.norm.cdf(runs), *shape)[:, None]
    ghi *= (wanted / np.maximum(np.bincount(month, ghi.sum(axis=1)), 1e-9))[month, None]
    swing = _DAILY_SWING_C * np.cos((np.arange(HOURS_PER_DAY) - 15) * np.pi / 12)
    air = np.array(weather.temperature_c or [np.nan] * 12)[month, None] + swing
    return pd.DataFrame({"ghi_w_m2": ghi.ravel(), "temperature_c": air.ravel()}, starts)
