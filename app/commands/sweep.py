from typing import Annotated

import typer

from sunworth.options import OutOption, SetOption, SiteArgument, WeatherOption
from sunworth.terminal import answer


def sweep(
    site: SiteArgument,
    changes: SetOption = None,
    weather: WeatherOption = None,
    out: OutOption = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES",
            help="Vary a site key, as key=a,b,c or key=low:high:step, in place of the usual "
            "questions. Give it twice for a heat map.",
        ),
    ] = None,
    seeds: Annotated[
        int, typer.Option(min=2, max=100, help="How many seeds the test of stability takes.")
    ] = 5,
) -> None:
    """What moves the value?"""
    answer("sweep", site=site, changes=changes, weather=weather, out=out, vary=vary, seeds=seeds)
