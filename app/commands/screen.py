from sunworth.options import OutOption, SetOption, SiteArgument, WeatherOption
from sunworth.terminal import answer


def screen(
    site: SiteArgument,
    changes: SetOption = None,
    weather: WeatherOption = None,
    out: OutOption = None,
) -> None:
    """Should we go on, and is solar the right supply?"""
    answer("screen", quick=True, site=site, changes=changes, weather=weather, out=out)
