from sunworth.options import OutOption, SetOption, SiteArgument, WeatherOption
from sunworth.terminal import answer


def check(
    site: SiteArgument,
    changes: SetOption = None,
    weather: WeatherOption = None,
    out: OutOption = None,
) -> None:
    """Are my inputs sound?"""
    answer("check", quick=True, site=site, changes=changes, weather=weather, out=out)
