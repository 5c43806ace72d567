"""Where the sun is during each hour, and whether a series follows it."""

import numpy as np
import pandas as pd
import pvlib

from sunworth.model.arrays import Floats
from sunworth.model.site.basics import Location


def locate_sun(starts: pd.DatetimeIndex, location: Location, minutes: int = 30) -> pd.DataFrame:
    """Give the sun's position some minutes into each hour. `starts` carry a time zone."""
    moments = (starts + pd.Timedelta(minutes=minutes)).as_unit("ns")
    return pvlib.solarposition.ephemeris(moments, location.latitude, location.longitude)


def light_above_air(starts: pd.DatetimeIndex, location: Location) -> Floats:
    """Give each hour's mean irradiance, W/m², on the horizontal at the top of the atmosphere."""
    zenith = np.array([locate_sun(starts, location, minutes)["zenith"] for minutes in (10, 30, 50)])
    normal = pvlib.irradiance.get_extra_radiation(starts.day_of_year.to_numpy())
    return np.asarray(normal * np.maximum(np.cos(np.radians(zenith)), 0).mean(axis=0))


def measure_lateness(light: Floats, solar_hour: Floats) -> float:
    """Give the hours by which the centre of a series' light falls after solar noon."""
    turn = np.exp(2j * np.pi * (solar_hour - 12) / 24)
    return float(np.angle(np.nansum(light * turn)) * 24 / (2 * np.pi))
