import json
import threading
from datetime import date
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import pytest
import tenacity

from sunworth.flows.pv_chain import prepare_pv
from sunworth.model.errors import InputError
from sunworth.model.weather.monthly import synthesise_weather
from sunworth.tasks.site_file import load_site
from sunworth.tasks.weather import nasa
from sunworth.tasks.weather.files import read_weather_file


def make_reply(year, complete):
    stamps = pd.date_range(str(year), f"{year}-12-31 23:00", freq="h")
    # Solar noon at Mpunge is at 09:49 UTC.
    light = 700 * np.maximum(np.cos((stamps.hour + 0.5 - 9.82) * np.pi / 12), 0)
    light = np.where(complete | (stamps.month < 11), light, -999.0)
    reply = {
        "geometry": {"coordinates": [32.72, 0.13, 1100]},
        "header": {"fill_value": -999.0, "time_standard": "UTC"},
        "parameters": {"ALLSKY_SFC_SW_DWN": {"units": "Wh/m^2"}},
        "properties": {
            "parameter": {
                "ALLSKY_SFC_SW_DWN": dict(zip(stamps.strftime("%Y%m%d%H"), light, strict=True))
            }
        },
    }
    return json.dumps(reply).encode()


@pytest.fixture
def service(monkeypatch):
    """A local NASA POWER, which gives the replies in `script` before it answers properly."""
    monkeypatch.setattr(nasa, "_WAIT", tenacity.wait_none())

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            query = dict(parse_qsl(urlsplit(self.path).query))
            year = int(query["start"][:4])
            server.asked.append(year)
            reply = (
                server.script.pop(0)
                if server.script
                else (200, make_reply(year, year != server.late))
            )
            if reply:
                self.send_response(reply[0])
                self.end_headers()
                self.wfile.write(reply[1])

    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.asked, server.script, server.late = [], [], None
    url = f"http://127.0.0.1:{server.server_port}/"
    server.site = load_site("mpunge", [f"weather={{source: nasa-power, years: 2, url: '{url}'}}"])
    server.fetch = lambda day: nasa.fetch_years(server.site.weather, server.site.location, day)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


def test_busy_and_lost_replies_are_retried_and_a_year_is_fetched_once(service):
    service.script = [(429, b"{}"), (503, b"<html>"), None]
    pv = prepare_pv(service.site).table("pv")
    prepare_pv(service.site)
    assert len(service.asked) == 3 + 2
    assert pv.groupby(pv.time.dt.hour).pv_kw_per_kwp.mean().idxmax() == 12


def test_an_incomplete_year_is_passed_over_until_it_is_complete(service):
    service.late = 2025
    assert [file.stem for file in service.fetch(date(2026, 2, 1))] == ["2023", "2024"]
    service.late = None
    assert [file.stem for file in service.fetch(date(2026, 4, 1))] == ["2024", "2025"]
    assert service.asked == [2025, 2024, 2023, 2025]


def test_real_replies_and_errors(service, samples):
    errors = samples / "nasa" / "errors"
    service.script = [
        (429, (errors / "429_openapi-example.json").read_bytes()),
        (200, (samples / "nasa" / "hourly_shenyang_2025_LST_fill-tail.json").read_bytes()),
        (422, (errors / "422_span-too-long_reserialised.json").read_bytes()),
    ]
    with pytest.raises(InputError, match="shorten your requested time"):
        service.fetch(date(2026, 1, 9))
    assert service.asked == [2025, 2025, 2024]


def test_monthly_means_give_days_like_kampalas():
    site = load_site("mpunge")
    ghi = synthesise_weather(
        site.weather.ghi_kwh_m2_day, (), 10, site.location, 0
    ).ghi_w_m2.tz_convert("Africa/Kampala")
    daily = ghi.resample("D").sum() / 1000
    by_month = daily.groupby(daily.index.month)
    assert by_month.mean().tolist() == pytest.approx(site.weather.ghi_kwh_m2_day)
    relative = daily / by_month.transform("mean")
    assert 0.17 <= relative.std() <= 0.20
    assert 0.23 <= relative.autocorr() <= 0.30


def test_daylight_saving_is_no_gap_and_moves_the_summer_sun():
    site = load_site("mpunge", ["location={latitude: 5, longitude: 15, timezone: Europe/Berlin}"])
    bundle = prepare_pv(site)
    pv = bundle.table("pv")
    hour = pv.time.dt.hour + 0.5
    for month, noon in ((12, 12), (6, 13)):
        light = pv.pv_kw_per_kwp * (pv.time.dt.month == month)
        assert np.average(hour, weights=light) == pytest.approx(noon, abs=0.2)
    assert bundle.warnings == []


@pytest.mark.parametrize(
    ("name", "hours", "kwh_m2_day"),
    [
        ("weather/soda_hc3_kampala_2005_excel.csv", 8568, 5.679),
        ("nasa/hourly_bhubaneswar_2025_UTC_excel-bom.csv", 8760, 4.570),
        ("nasa/hourly_shenyang_2025_LST_fill-tail.csv", 6528, 4.526),
        ("nasa/hourly_shenyang_2025_LST_fill-tail.json", 6528, 4.526),
        ("nasa/hourly_chernivtsi_33days_LST_AG-MJ.csv", 792, 5.199),
    ],
)
def test_real_files(samples, name, hours, kwh_m2_day):
    site = load_site("mpunge")
    ghi = read_weather_file(samples / name, site.weather).hours.ghi_w_m2
    assert (ghi.count(), 0.024 * ghi.mean()) == (hours, pytest.approx(kwh_m2_day, abs=1e-3))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("hourly_kampala_2025_ghi-only_says-UTC-is-EAT_excel.csv", r"\+3.*utc_offset_hours"),
        ("hourly_chicago_2021-22_old-header_no-ghi.csv", "lacks ALLSKY_SFC_SW_DWN"),
        ("hourly_shenyang_2025_LST_fill-tail.csv", "solar noon"),
    ],
)
def test_doubtful_files_are_refused(samples, name, cause):
    with pytest.raises(InputError, match=cause):
        prepare_pv(load_site("mpunge", weather=[str(samples / "nasa" / name)]))
