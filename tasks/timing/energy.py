"""Each design's yearly energy, as it is stated or metered by the hour."""

from dataclasses import asdict, fields

import numpy as np
import pandas as pd

from sunworth.model.calendar import HOURS_PER_DAY
from sunworth.model.errors import InputError
from sunworth.model.seeds import make_generator
from sunworth.model.site.basics import Location
from sunworth.model.site.timing import Timing
from sunworth.model.timing.energy import Energy, split_energy
from sunworth.model.weather.years import keep_whole_years
from sunworth.model.wind import PowerCurve, find_output, shear_speed
from sunworth.tasks.bundle import Bundle, Output
from sunworth.tasks.load.pool import open_pool
from sunworth.tasks.stage import stage
from sunworth.tasks.timing.series import PRICE, WIND_SPEED, align_hours, read_hours

_FASTEST_WIND_M_S = 100
_STANDARD_MAST_M = 10.0


@stage("energy")
def find_energy(
    timing: Timing, location: Location | None, seed: int, pv: Bundle | None, load: Bundle | None
) -> Output:
    """Give each design's displaced and exported energy, from its hours or as it was stated."""
    hours, warnings = pd.DataFrame(), list[str]()
    if load:
        hours, warnings = _gather_hours(timing, location.zone if location else None, seed, pv, load)
    wind, energies = timing.wind, {}
    own_height_m = pv.facts["wind_height_m"] if pv and not wind.speeds else None
    mast_m = wind.measured_height_m or own_height_m or _STANDARD_MAST_M
    for name, design in timing.designs.items():
        if not design.source:
            energies[name] = Energy(*(getattr(design, one.name) for one in fields(Energy)))
            continue
        if design.hub_height_m:
            speeds = shear_speed(
                hours["wind_m_s"], mast_m, design.hub_height_m, wind.shear_exponent
            )
            output = find_output(design.power_curve or PowerCurve(), speeds)
        else:
            output = hours["pv_kw_per_kwp"].to_numpy()
        energies[name] = split_energy(
            design.capacity_kw * output, hours["load_kw"].to_numpy(), hours["price"].to_numpy()
        )
    sources = {"Energy": "Yearly totals from the site file."}
    if load:
        prices = timing.hourly_prices.file.name if timing.hourly_prices else "alike in all hours"
        sources = {"Energy": f"Metered over {len(hours):,} hours, against the load of year 0."}
        sources["Spot prices"] = prices
    if "wind" in timing.sources:
        origin = wind.speeds.file.name if wind.speeds else "The weather"
        sources["Wind"] = f"{origin}, at {mast_m:g} m; shear exponent {wind.shear_exponent:.3g}."
    facts = {name: asdict(energy) for name, energy in energies.items()}
    return Output(facts=facts, sources=sources, warnings=warnings)


def _gather_hours(
    timing: Timing, zone: str | None, seed: int, pv: Bundle | None, load: Bundle
) -> tuple[pd.DataFrame, list[str]]:
    hours = pv.table("pv").set_index("time") if pv else None
    warnings: list[str] = []
    if source := timing.wind.speeds:
        speeds, warnings = read_hours(
            source, "timing.wind.speeds", zone, WIND_SPEED, (0, _FASTEST_WIND_M_S)
        )
        hours = pd.DataFrame(index=speeds.index) if hours is None else hours
        hours["wind_m_s"] = align_hours(speeds, hours.index)
    assert hours is not None
    if "wind" in timing.sources and (absent := hours["wind_m_s"].isna()).any():
        if absent.mean() > 0.1:
            problem = f"The weather has no wind speed in {absent.mean():.0%} of its hours."
            mend = "Give a file of speeds here, or weather that has them."
            raise InputError("timing.wind.speeds", problem, mend)
        warnings.append(f"{absent.sum():,} hours have no wind speed, and are left out.")
    days = hours.index.to_numpy()[::HOURS_PER_DAY].astype("datetime64[D]")
    hours["load_kw"] = open_pool(load).draw(days, make_generator(seed, "timing"))[0].ravel()
    hours["price"] = 1.0
    if source := timing.hourly_prices:
        prices, notes = read_hours(source, "timing.hourly_prices", zone, PRICE, (-np.inf, np.inf))
        hours["price"], warnings = align_hours(prices, hours.index), warnings + notes
        if hours["price"].mean() <= 0:
            problem = "Its mean price is not above zero."
            raise InputError(source.file.name, problem, "Check timing.hourly_prices.column.")
    hours = keep_whole_years(hours.reset_index(names="time"))
    return (hours.dropna(subset="wind_m_s") if "wind" in timing.sources else hours), warnings
