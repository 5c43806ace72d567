"""NASA POWER's hourly service. Each reply is kept, so that a year is fetched once."""

import json
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path

import httpx
import tenacity
from filelock import FileLock

from sunworth.model.errors import InputError
from sunworth.model.site.basics import Location
from sunworth.model.site.weather import Weather
from sunworth.tasks.fingerprint import hash_value
from sunworth.tasks.home import find_home
from sunworth.tasks.weather.files import read_nasa_json

FIRST_YEAR = 2001
_ATTEMPTS = 6
_WAIT = tenacity.wait_exponential(multiplier=2, max=60)
_TIMEOUT = httpx.Timeout(120, connect=20)
_UNREADABLE = (OSError, ValueError, KeyError, TypeError)


class ServiceError(ConnectionError):
    """NASA POWER could not be reached or was busy, and the client has given up."""


def fetch_years(weather: Weather, location: Location, today: date | None = None) -> list[Path]:
    """Give the kept replies for the latest complete years, fetching those that are lacking."""
    today, files = today or datetime.now(UTC).date(), []
    for year in range(today.year - 1, FIRST_YEAR - 1, -1):
        if file := _fetch_year(weather.url, location, year, today):
            files.append(file)
        elif year < today.year - 1:
            raise InputError(
                "weather.source", f"NASA POWER has gaps in {year} here.", "Use a weather file."
            )
        if len(files) == weather.years:
            break
    return files[::-1]


def _fetch_year(url: str, location: Location, year: int, today: date) -> Path | None:
    place = hash_value([url, location.latitude, location.longitude])[:20]
    kept = find_home() / "nasa-power" / place / f"{year}.json"
    kept.parent.mkdir(parents=True, exist_ok=True)
    # Sunlight runs months behind, so an incomplete year is asked for again, but once a day.
    tried = kept.with_suffix(".incomplete")
    with FileLock(kept.with_suffix(".lock")):
        with suppress(*_UNREADABLE):
            if _is_complete(kept.read_bytes()):
                return kept
        if tried.exists() and tried.read_text() == str(today):
            return None
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(ServiceError),
            stop=tenacity.stop_after_attempt(_ATTEMPTS),
            wait=_WAIT,
            reraise=True,
        )
        body = retrying(_request, url, location, year)
        try:
            complete = _is_complete(body)
        except _UNREADABLE:
            raise ServiceError(
                f"{url} answered with something other than weather. Check weather.url, and "
                "whether your network wants you to sign in."
            ) from None
        if not complete:
            tried.write_text(str(today))
            return None
        kept.write_bytes(body)
        return kept


def _is_complete(body: bytes) -> bool:
    light = read_nasa_json(json.loads(body), "NASA POWER's reply").hours["ghi_w_m2"]
    return bool(light.count() >= 0.95 * 8760 and light.iloc[-24:].notna().all())


def _request(url: str, location: Location, year: int) -> bytes:
    query: dict[str, str | float] = {
        "start": f"{year}0101",
        "end": f"{year}1231",
        "latitude": location.latitude,
        "longitude": location.longitude,
        "community": "re",
        "parameters": "ALLSKY_SFC_SW_DWN,T2M,WS10M",
        "format": "json",
        "time-standard": "utc",
    }
    later = "Run again later; the years already fetched are kept."
    try:
        reply = httpx.get(url, params=query, timeout=_TIMEOUT)
    except httpx.TransportError as error:
        raise ServiceError(f"NASA POWER could not be reached ({error}). {later}") from None
    if reply.status_code == 429 or reply.is_server_error:
        raise ServiceError(f"NASA POWER answered {reply.status_code} for {year}. {later}")
    if not reply.is_success:
        reason = reply.reason_phrase
        with suppress(*_UNREADABLE):
            reason = " ".join(dict.fromkeys(reply.json()["messages"]))
        raise InputError(
            "weather.url",
            f"NASA POWER refused the request with {reply.status_code} ({reason}).",
            "Check the address and the coordinates.",
        )
    return reply.content


def write_credit(kept: Path) -> str:
    """Give the credit that NASA asks for: the project, the API's version and the date of access."""
    version = json.loads(kept.read_bytes())["header"].get("api", {}).get("version", "unknown")
    fetched = datetime.fromtimestamp(kept.stat().st_mtime, UTC)
    return f" From NASA's POWER project, hourly API {version}, fetched on {fetched:%Y-%m-%d}."
