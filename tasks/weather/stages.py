"""The stages from a source of weather to PV yield in clock time."""

import math
from pathlib import Path

import pandas as pd

from sunworth.model.errors import InputError
from sunworth.model.site.basics import Location
from sunworth.model.site.weather import Pv, Weather
from sunworth.model.weather.clock import fill_gaps, put_on_clock
from sunworth.tasks.bundle import Bundle, Output
from sunworth.tasks.stage import stage
from sunworth.tasks.weather.files import COLUMNS, read_weather_file

_FAR_KM = 100


def find_weather_files(weather: Weather, location: Location) -> list[Path]:
    """This comes before the cache, so that a newly complete year changes the stage's key."""
    if weather.source == "nasa-power":
        from sunworth.tasks.weather.nasa import fetch_years

        return fetch_years(weather, location)
    return list(weather.file) if weather.source == "file" else []


@stage("weather")
def read_weather(weather: Weather, location: Location, files: list[Path], seed: int) -> Output:
    """Give the table `weather`, by the start of each hour in UTC."""
    warnings: list[str] = []
    if weather.source == "monthly":
        from sunworth.model.weather.monthly import synthesise_weather

        record = synthesise_weather(weather, location, seed)
        source = f"{weather.years} hourly years, synthesised from twelve monthly means."
    else:
        record, source, warnings = _join_files(weather, location, files)
    record = record.reindex(columns=COLUMNS).rename_axis("time")
    light = "pv_kw_per_kwp" if record["pv_kw_per_kwp"].notna().any() else "ghi_w_m2"
    usable = record.index[record[light].notna()]
    if usable.empty:
        raise InputError("weather.file", "It has no usable sunlight.", "Use another file.")
    table = record.loc[usable[0] : usable[-1]].reset_index()
    return Output({"weather": table}, {"light": light}, {}, {"Weather": source}, warnings)


def _join_files(
    weather: Weather, location: Location, files: list[Path]
) -> tuple[pd.DataFrame, str, list[str]]:
    parts, sources, warnings = [], [], []
    for file in files:
        reading = read_weather_file(file, weather, location)
        hours, offset = reading.hours.sort_index(kind="stable"), reading.utc_offset_hours
        if (hours.index.minute != hours.index.minute[0]).any():
            raise InputError(file.name, "Its step is not an hour.", "Give one row for each hour.")
        source = reading.source
        if weather.utc_offset_hours is not None and weather.source == "file":
            offset = weather.utc_offset_hours
            source += f", read as UTC{offset:+g}"
        if offset is None:
            first = ~hours.index.duplicated()
            stamps = hours.index.tz_localize(location.zone, ambiguous=first, nonexistent="NaT")
        else:
            stamps = (hours.index - pd.Timedelta(hours=offset)).tz_localize("UTC")
        parts.append(hours.set_axis(stamps.tz_convert("UTC"))[stamps.notna()])
        sources.append(source)
        warnings += reading.notes
        if reading.place and (km := _measure_km(reading.place, location)) > _FAR_KM:
            warnings.append(f"{file.name} is for a place {km:,.0f} km from the site.")
    record = pd.concat(parts).sort_index()
    if record.index.has_duplicates:
        twice = record.index[record.index.duplicated()][0]
        raise InputError("weather.file", f"The hour {twice} comes twice.", "Remove the overlap.")
    span = f"{record.index[0]:%Y-%m-%d} to {record.index[-1]:%Y-%m-%d}"
    source = f"{'; '.join(dict.fromkeys(sources))}; {span}."
    if weather.source == "nasa-power":
        from sunworth.tasks.weather.nasa import write_credit

        source += write_credit(files[-1])
    return record, source, warnings


def _measure_km(place: tuple[float, float], location: Location) -> float:
    east = ((place[1] - location.longitude + 180) % 360 - 180) * math.cos(math.radians(place[0]))
    return 111.2 * math.hypot(place[0] - location.latitude, east)


@stage("PV yield")
def find_yield(weather: Bundle, pv: Pv, location: Location) -> Output:
    from sunworth.model.weather.pv import ASSUMED_AIR_C, compute_yield, orient_array

    record, warnings = weather.table("weather").set_index("time"), []
    source = "Taken from the weather file as it is, with no further losses."
    if weather.facts["light"] == "ghi_w_m2":
        record["pv_kw_per_kwp"] = compute_yield(record, pv, location)
        tilt, azimuth = orient_array(pv, location)
        source = (
            f"pvlib's Huld model; tilt {tilt:.3g}°, azimuth {azimuth:g}°, losses {pv.losses:.0%}."
        )
        if lacking := (record["temperature_c"].isna() & record["ghi_w_m2"].notna()).sum():
            warnings.append(
                f"{lacking:,} hours have no temperature, so {ASSUMED_AIR_C:g} °C is used."
            )
    hours = fill_gaps(put_on_clock(record, location.zone), "pv_kw_per_kwp")
    # Counted in the record's own hours, as the clock's edges and its changes are not gaps.
    span = (record.index[-1] - record.index[0]) // pd.Timedelta(hours=1) + 1
    if (absent := max(span, 8760) - record["pv_kw_per_kwp"].count()) > 0:
        length = f"{absent / 24:.3g} days" if absent > 24 else f"{absent} hours"
        warnings.append(
            f"In the weather, {length} are absent. Each hour was filled from the same hour of the "
            "nearest day that has it."
        )
    yearly = 8760 * hours["pv_kw_per_kwp"].mean()
    source += f" A kW gives {yearly:,.0f} kWh a year."
    facts = {"kwh_per_kwp_year": yearly, "wind_height_m": 10 if hours["wind_m_s"].count() else None}
    return Output({"pv": hours.reset_index()}, facts, {}, {"PV yield": source}, warnings)
