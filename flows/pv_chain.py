"""From a site's source of weather to checked PV yield."""

from sunworth.model.site.basics import Location
from sunworth.model.site.site import Site
from sunworth.model.site.weather import Weather
from sunworth.tasks.bundle import Bundle
from sunworth.tasks.weather.checks import check_weather, check_yield
from sunworth.tasks.weather.stages import find_weather_files, find_yield, read_weather


def prepare_pv(site: Site) -> Bundle:
    source, location = site.need(Weather), site.need(Location)
    weather = read_weather(source, location, find_weather_files(source, location), site.seed)
    check_weather(weather)
    pv = find_yield(weather, site.system.pv, location)
    check_yield(pv)
    return pv
