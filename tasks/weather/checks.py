"""The checks that weather and PV yield must pass to stand for a year."""

import pandas as pd

from sunworth.model.errors import InputError, raise_faults
from sunworth.tasks.bundle import Bundle, Output
from sunworth.tasks.checks import Suite, between, present, run_suites
from sunworth.tasks.stage import stage
from sunworth.tasks.weather.doubts import UNITS, Doubts, find_doubts
from sunworth.tasks.weather.reading import AIR, FULL_SUN, PV, WIND


@stage("check weather")
def check_weather(weather: Bundle) -> Output:
    """Refuse a record that cannot stand for a year."""
    record = weather.table("weather").set_index("time")
    doubts = find_doubts(record, weather.facts)
    raise_faults(doubts.faults)
    passed = run_suites(*_list_suites(record, weather.facts["light"], doubts)).checks
    timed = ["The light peaks near solar noon"] * (doubts.hours_late is not None)
    whole = ["The weather covers every month of a year", "Mean sunlight is plausible"]
    return Output(warnings=doubts.warnings, checks=[*timed, *whole, *passed])


@stage("review weather")
def review_weather(weather: Bundle) -> Output:
    """Make the same checks, but give their faults as warnings."""
    record = weather.table("weather").set_index("time")
    doubts = find_doubts(record, weather.facts)
    faults = list(doubts.faults)
    # Great Expectations takes seconds to start, so it is asked only to word a breach.
    suites = list(filter(_is_breached, _list_suites(record, weather.facts["light"], doubts)))
    try:
        if suites and not any(fault.mend == UNITS for fault in faults):
            run_suites(*suites)
    except InputError as error:
        faults += error.faults
    refusals = [f"{fault.problem} {fault.mend}" for fault in faults]
    facts = {"refusals": refusals, "hours_late": doubts.hours_late}
    return Output(facts=facts, warnings=[*refusals, *doubts.warnings])


def _list_suites(record: pd.DataFrame, light: str, doubts: Doubts) -> list[Suite]:
    full, hours = FULL_SUN[light], record.dropna(subset=light)
    spikes = f"Empty the cells that are wrong. {UNITS}"
    bounded = between("Sunlight is within physical bounds", light, -0.05 * full, 1.5 * full, spikes)
    dark = between(
        "There is no sun at night", light, None, 0.05 * full, "Check the times and the location."
    )
    named = "Empty the cells that are wrong, or put the unit in the column's name, as in {}."
    mild = between("Air temperature is plausible", AIR, -70, 60, named.format("temperature (F)"))
    calm = between("Wind speed is plausible", WIND, 0, 75, named.format("wind (km/h)"))
    suites = [
        Suite("weather", hours, [bounded]),
        Suite(
            "weather at night",
            hours[:0] if doubts.is_night is None else hours[doubts.is_night],
            [dark],
        ),
        Suite("air", record.dropna(subset=AIR), [mild]),
        Suite("wind", record.dropna(subset=WIND), [calm]),
    ]
    return [suite for suite in suites if len(suite.table)]


def _is_breached(suite: Suite) -> bool:
    bounds = suite.checks[0].settings
    values = suite.table[bounds["column"]]
    return not values.clip(bounds["min_value"], bounds["max_value"]).equals(values)


@stage("check PV yield")
def check_yield(pv: Bundle) -> Output:
    checks = [
        present("Every hour has a PV yield", PV, "Fill the weather's gaps."),
        between("A kW of panels gives 0 to 1.5 kW", PV, 0, 1.5, UNITS),
    ]
    return run_suites(Suite("PV yield", pv.table("pv").set_index("time"), checks))
