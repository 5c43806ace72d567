from sunworth.options import OutOption, SetOption, SiteArgument, WeatherOption
from sunworth.terminal import answer


def size(
    site: SiteArgument,
    changes: SetOption = None,
    weather: WeatherOption = None,
    out: OutOption = None,
) -> None:
    """Which one-off design costs least?"""
    answer("size", site=site, changes=changes, weather=weather, out=out)
