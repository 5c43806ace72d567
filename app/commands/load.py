from typing import Annotated

import typer

from sunworth.options import OutOption, SetOption, WeatherOption
from sunworth.terminal import answer


def load(
    source: Annotated[
        str,
        typer.Argument(
            metavar="FILE_OR_SITE", help="A measured load, an appliance table or a site."
        ),
    ],
    changes: SetOption = None,
    weather: WeatherOption = None,
    out: OutOption = None,
    year: Annotated[
        int | None,
        typer.Option(
            help="The year of the project to show, from 0. By default, the first with load."
        ),
    ] = None,
) -> None:
    """What does this demand look like?"""
    answer("load", quick=True, source=source, changes=changes, weather=weather, out=out, year=year)
