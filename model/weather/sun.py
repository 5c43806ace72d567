"""Where the sun is during each hour, and whether a series follows it."""

import numpy as np
import pandas as pd
import pvlib

from sunworth.model.arrays import Floats
from sunworth.model.site.basics import Location

CLEAREST_MONTH = 0.85
"""No month gets a larger share of the light above the air."""
SOLAR_CONSTANT_W_M2 = 1366.1
_DAYLIGHT = 0.04


def locate_sun(starts: pd.DatetimeIndex, location: Location, minutes: int = 30) -> pd.DataFrame:
    """Give the sun's position some minutes into each hour. `starts` carry a time zone."""
    moments = (starts + pd.Timedelta(minutes=minutes)).as_unit("ns")
    return pvlib.solarposition.ephemeris(moments, location.latitude, location.longitude)


def light_above_air(starts: pd.DatetimeIndex, location: Location) -> Floats:
    """Give each hour's mean irradiance, W/m², on the horizontal at the top of the atmosphere."""
    zenith = np.array([locate_sun(starts, location, minutes)["zenith"] for minutes in (10, 30, 50)])
    normal = pvlib.irradiance.get_extra_radiation(starts.day_of_year.to_numpy())
    return np.asarray(normal * np.maximum(np.cos(np.radians(zenith)), 0).mean(axis=0))


def measure_lateness(
    share_of_full_sun: Floats, solar_hour: Floats, weight: Floats | float = 1.0
) -> float:
    """Give the hours by which the middle of a series' days falls after solar noon.

    The middle lies between first and last light, which afternoon cloud and an array that faces
    west hardly move. Where it never gets dark, the centre of all the light has to serve.
    """
    turn = weight * np.exp(2j * np.pi * (solar_hour - 12) / 24)
    lit = np.clip(share_of_full_sun, 0, _DAYLIGHT)
    if abs(centre := np.nansum(lit * turn)) < 0.2 * np.nansum(lit * weight):
        centre = np.nansum(share_of_full_sun * turn)
    return float(np.angle(centre) * 24 / (2 * np.pi))
