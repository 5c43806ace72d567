"""From weather to the output of a kW of panels, by pvlib."""

import numpy as np
import pandas as pd
import pvlib

from sunworth.model.arrays import Floats
from sunworth.model.site.basics import Location
from sunworth.model.site.weather import Pv
from sunworth.model.weather.sun import locate_sun

ASSUMED_AIR_C = 25.0
_ASSUMED_WIND_M_S = 1.0


def orient_array(pv: Pv, location: Location) -> tuple[float, float]:
    """Give the tilt and azimuth, in degrees."""
    tilt = max(abs(location.latitude), 10.0) if pv.tilt_degrees is None else pv.tilt_degrees
    to_equator = 180.0 if location.latitude >= 0 else 0.0
    return tilt, to_equator if pv.azimuth_degrees is None else pv.azimuth_degrees


def compute_yield(record: pd.DataFrame, pv: Pv, location: Location) -> Floats:
    """Give kW for each kWp: Erbs's split, Hay and Davies's sky, Faiman's cell, Huld's power."""
    sun, day = locate_sun(record.index, location), record.index.day_of_year.to_numpy()
    zenith, azimuth = sun["zenith"].to_numpy(), sun["azimuth"].to_numpy()
    ghi = record["ghi_w_m2"].clip(lower=0).to_numpy()
    split = pvlib.irradiance.erbs(ghi, zenith, day, max_zenith=85)
    plane = pvlib.irradiance.get_total_irradiance(
        *orient_array(pv, location),
        zenith,
        azimuth,
        split["dni"],
        ghi,
        split["dhi"],
        dni_extra=pvlib.irradiance.get_extra_radiation(day),
        albedo=0.2,
        model="haydavies",
    )["poa_global"]
    # Faiman's model wants the wind at the panels, which is about half of that at 10 m.
    wind = (record["wind_m_s"] / 2).fillna(_ASSUMED_WIND_M_S).to_numpy()
    air = record["temperature_c"].fillna(ASSUMED_AIR_C).to_numpy()
    cell = pvlib.temperature.faiman(plane, air, wind)
    power = pvlib.pvarray.huld(np.nan_to_num(plane), np.nan_to_num(cell), 1.0, cell_type="csi")
    return np.where(np.isnan(ghi), np.nan, np.maximum(power, 0) * (1 - pv.losses))
