"""Weather files, recognised by their content: NASA POWER, SoDa and plain tables."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sunworth.model.errors import InputError
from sunworth.model.site.basics import Location
from sunworth.model.site.weather import Weather
from sunworth.tasks.tables.reader import RawTable, read_table
from sunworth.tasks.tables.text import read_text

COLUMNS = ["ghi_w_m2", "pv_kw_per_kwp", "temperature_c", "wind_m_s"]
_NASA = {"ALLSKY_SFC_SW_DWN": "ghi_w_m2", "T2M": "temperature_c", "WS10M": "wind_m_s"}
_PLAIN = {"ghi": "ghi_w_m2", "ghi_(w/m2)": "ghi_w_m2", **{name: name for name in COLUMNS}}
_SODA = {"global_horiz": "ghi_w_m2", "temperature": "temperature_c", "wind_speed": "wind_m_s"}
_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True)
class Reading:
    hours: pd.DataFrame
    """By the stamp that starts each hour."""
    source: str
    utc_offset_hours: float | None
    """None means the site's clock."""
    place: tuple[float, float] | None = None
    notes: list[str] = field(default_factory=list)


def read_weather_file(path: Path, weather: Weather, location: Location) -> Reading:
    if path.read_bytes()[:64].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
        try:
            return read_nasa_json(json.loads(read_text(path, weather.encoding)), path.name)
        except (json.JSONDecodeError, KeyError, TypeError):
            raise InputError(
                path.name, "It is not a whole reply of NASA POWER.", "Download it again."
            ) from None
    known = {"hr", "global_horiz", *_PLAIN}
    table = read_table(path, weather, "weather", lambda cells: bool(known & set(cells)))
    if {"year", "mo", "dy", "hr"} <= set(table.columns):
        return _read_nasa_table(table, location)
    if "global_horiz" in table.columns:
        return _read_soda(table)
    return _read_plain(table)


def read_nasa_json(reply: Mapping[str, Any], name: str) -> Reading:
    hours = pd.DataFrame(reply["properties"]["parameter"], dtype=float)
    if not hours.index.astype(str).str.fullmatch(r"\d{10}").all():
        raise InputError(name, "It is not hourly.", "Download NASA POWER's hourly series.")
    hours.index = pd.to_datetime(hours.index, format="%Y%m%d%H")
    longitude, latitude = reply["geometry"]["coordinates"][:2]
    header, unit = reply["header"], reply["parameters"].get("ALLSKY_SFC_SW_DWN", {}).get("units")
    hours = hours.mask(hours == header["fill_value"])
    return _finish_nasa(hours, name, unit, header["time_standard"], (latitude, longitude))


def _read_nasa_table(table: RawTable, location: Location) -> Reading:
    header = "\n".join(table.preamble)
    parts = {"year": "year", "month": "mo", "day": "dy", "hour": "hr"}
    stamps = pd.to_datetime(
        {part: table.numbers(key) for part, key in parts.items()}, errors="coerce"
    )
    if stamps.isna().any():
        row = table.rows[stamps.isna().argmax()]
        raise InputError(f"{table.name}, row {row}", "It has no valid date.", "Mend or remove it.")
    hours = _take(table, {name.lower(): name for name in _NASA}, pd.DatetimeIndex(stamps))
    unit = re.search(r"ALLSKY_SFC_SW_DWN\s.*\((.+?)\)", header, re.IGNORECASE)
    standard = re.search(r"\bin (UTC|LST)\b", header, re.IGNORECASE)
    place = _find_place(header) or (location.latitude, location.longitude)
    reading = _finish_nasa(
        hours, table.name, unit[1] if unit else "Wh/m^2", standard[1] if standard else "LST", place
    )
    reading.notes.extend(table.notes)
    if not unit or not standard:
        reading.notes.append(
            f"{table.name} does not name its unit or its time standard. What it leaves out was "
            "taken as NASA POWER's default: Wh/m², and local solar time."
        )
    return reading


def _finish_nasa(
    hours: pd.DataFrame, name: str, unit: str, standard: str, place: tuple[float, float]
) -> Reading:
    if "ALLSKY_SFC_SW_DWN" not in hours:
        raise InputError(name, "It lacks ALLSKY_SFC_SW_DWN.", "Download that parameter too.")
    scale = {"wh/m^2": 1.0, "w/m^2": 1.0, "mj/hr": 1e6 / 3600}.get(unit.lower())
    if scale is None:
        raise InputError(name, f"Its unit, {unit}, is not known.", "Download it for community RE.")
    hours = hours.rename(columns=_NASA)
    hours["ghi_w_m2"] *= scale
    offset = 0 if standard.upper() == "UTC" else round(place[1] / 15)
    return Reading(hours, f"NASA POWER, hourly, in {unit} and {standard}", offset, place)


def _read_soda(table: RawTable) -> Reading:
    header = "\n".join(table.preamble)
    if not re.search(r"Time reference[^\n]*\bUTC?\b", header) or "Wh/m2" not in header:
        raise InputError(
            table.name, "Its header does not say UT and Wh/m2.", "Download it hourly, in UT."
        )
    hours = _take(table, _SODA, table.times("date", "time") - _HOUR)
    if "temperature_c" in hours:
        hours["temperature_c"] -= 273.15
    source = "SoDa, in Wh/m² and UT, with stamps that end the hour"
    return Reading(hours, source, 0, _find_place(header), table.notes)


def _read_plain(table: RawTable) -> Reading:
    named = {_PLAIN[column] for column in table.columns if column in _PLAIN}
    if not named & {"ghi_w_m2", "pv_kw_per_kwp"}:
        raise InputError(
            table.name,
            "It is not an hourly file of NASA POWER or SoDa, and has no column of sunlight.",
            "Give a table with `time` and either `ghi_w_m2` or `pv_kw_per_kwp`.",
        )
    stamp = next((one for one in ("timestamp", "datetime", "time") if one in table.columns), None)
    if len(table) in (24, 8760) and (stamp is None or len(table) == 24):
        return _read_by_position(table, stamp)
    if stamp is None:
        raise InputError(table.name, "It has no `time`.", "Add it, or give 24 or 8,760 rows.")
    stamps = table.times("date", stamp) if "date" in table.columns else table.times(stamp)
    hours = _take(table, _PLAIN, stamps.tz_localize(None))
    standard = "UTC" if stamps.tz else "clock time"
    source = f"a plain table in {standard}, with stamps that start the hour"
    return Reading(hours, source, 0 if stamps.tz else None, notes=table.notes)


def _read_by_position(table: RawTable, stamp: str | None) -> Reading:
    for column in {"hour", stamp or "hour"} & set(table.columns):
        hour = pd.to_numeric([text.split(":")[0] for text in table.text(column)], errors="coerce")
        if hour[0] not in (0, 1) or (np.diff(hour) % 24 != 1).any():
            raise InputError(
                f"{table.name}, {column}",
                "The rows are not the hours of a day, in order from midnight.",
                "Number them from 0 to 23, or give a year of dated rows.",
            )
    hours = pd.concat([_take(table, _PLAIN, None)] * (8760 // len(table)))
    hours.index = pd.date_range("2001", periods=8760, freq="h")
    if len(table) == 8760:
        return Reading(hours, "8,760 hours of clock time from 1 January", None, notes=table.notes)
    note = f"{table.name} is one typical day, so the plan sees no cloudy days and no seasons."
    return Reading(hours, "a typical day in clock time", None, notes=[*table.notes, note])


def _take(
    table: RawTable, names: Mapping[str, str], stamps: pd.DatetimeIndex | None
) -> pd.DataFrame:
    found = {name: table.numbers(key) for key, name in names.items() if key in table.columns}
    hours = pd.DataFrame(found, stamps)
    return hours.mask(hours == -999)


def _find_place(header: str) -> tuple[float, float] | None:
    found = re.search(
        r"latitude[^\d-]*(-?[\d.]+).*?longitude[^\d-]*(-?[\d.]+)", header, re.I | re.S
    )
    return (float(found[1]), float(found[2])) if found else None
