"""The checks that weather and PV yield must pass to stand for a year."""

import pandas as pd

from sunworth.model.calendar import MONTH_NAMES
from sunworth.model.errors import InputError
from sunworth.model.site.basics import Location
from sunworth.tasks.bundle import Bundle, Output
from sunworth.tasks.checks import Suite, between, present, run_suites
from sunworth.tasks.stage import stage

_FULL_SUN = {"ghi_w_m2": 1000.0, "pv_kw_per_kwp": 1.0}
_MOST_HOURS_OFF_NOON = 0.8
_FEWEST_DAYS = 358
_UNITS = "Give irradiance in W/m², or PV output in kW for each kWp."


@stage("check weather")
def check_weather(weather: Bundle, location: Location) -> Output:
    from sunworth.model.weather.sun import locate_sun, measure_lateness

    light = weather.facts["light"]
    hours = weather.table("weather").set_index("time").dropna(subset=light)
    sun = locate_sun(hours.index, location).set_axis(hours.index)
    late = measure_lateness(hours[light].to_numpy(), sun["solar_time"].to_numpy())
    retime = (
        f"The light peaks {abs(late):.1f} hours {'after' if late > 0 else 'before'} solar noon. "
        "Check location.longitude, or set weather.utc_offset_hours to the file's true offset from "
        f"UTC: about {late:+.0f} from the one that it was read with."
    )
    # An array that faces east or west peaks early or late in its own right.
    most = _MOST_HOURS_OFF_NOON * (1 if light == "ghi_w_m2" else 2)
    timed = between("The light peaks near solar noon", "hours_late", -most, most, retime)
    timing = run_suites(Suite("weather", pd.DataFrame({"hours_late": [late]}), [timed]))

    span_days = ((hours.index[-1] - hours.index[0]) // pd.Timedelta(hours=1) + 1) / 24
    if span_days < _FEWEST_DAYS:
        raise InputError(
            "weather.file",
            f"Its {len(hours):,} usable hours span {span_days:.0f} days: too short for a year.",
            "Give at least one whole year.",
        )
    full = _FULL_SUN[light]
    every_hour = pd.Series(1, pd.date_range(hours.index[0], hours.index[-1], freq="h"))
    by_month = hours[light].groupby(hours.index.month).count().reindex(range(1, 13))
    by_month = by_month.fillna(0) / every_hour.groupby(every_hour.index.month).count()
    months = pd.DataFrame({"share_present": by_month.to_numpy()}, MONTH_NAMES)
    mean = pd.DataFrame({"full_sun_hours_a_day": [24 * hours[light].mean() / full]})
    bounded = between("Sunlight is within physical bounds", light, -0.01 * full, 1.5 * full, _UNITS)
    dark = between("There is no sun at night", light, None, 0.05 * full, "Check the file's times.")
    whole = between("Each month has 70% of its hours", "share_present", 0.7, None, "Fill the gaps.")
    plausible = between("Mean sunlight is plausible", "full_sun_hours_a_day", 0.5, 10, _UNITS)
    suites = [
        Suite("weather", hours, [bounded]),
        Suite("weather at night", hours[sun["elevation"] < -15], [dark]),
        Suite("weather by month", months, [whole]),
        Suite("mean weather", mean, [plausible]),
    ]
    if len(measured := hours.dropna(subset="temperature_c")):
        mild = between("Air temperature is plausible", "temperature_c", -70, 60, "Give it in °C.")
        suites.append(Suite("air", measured, [mild]))
    return Output(checks=[*timing.checks, *run_suites(*suites).checks])


@stage("check PV yield")
def check_yield(pv: Bundle) -> Output:
    checks = [
        present("Every hour has a PV yield", "pv_kw_per_kwp", "Fill the weather's gaps."),
        between("A kW of panels gives 0 to 1.5 kW", "pv_kw_per_kwp", 0, 1.5, _UNITS),
    ]
    return run_suites(Suite("PV yield", pv.table("pv").set_index("time"), checks))
