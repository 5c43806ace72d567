from typing import Annotated

import typer

from sunworth.options import OutOption, SetOption, WeatherOption
from sunworth.terminal import answer


def weather(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE_OR_SITE...",
            help="A site, a weather file, or several files that make one record.",
        ),
    ],
    changes: SetOption = None,
    weather: WeatherOption = None,
    out: OutOption = None,
) -> None:
    """What does this weather hold?"""
    files = [*sources[1:], *(weather or ())]
    answer("weather", quick=True, site=sources[0], changes=changes, weather=files or None, out=out)
