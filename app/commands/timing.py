from sunworth.options import OutOption, SetOption, SiteArgument, WeatherOption
from sunworth.terminal import answer


def timing(
    site: SiteArgument,
    changes: SetOption = None,
    weather: WeatherOption = None,
    out: OutOption = None,
) -> None:
    """Build now, or wait?"""
    answer("timing", quick=True, site=site, changes=changes, weather=weather, out=out)
