from enum import StrEnum
from typing import Annotated

import typer

from sunworth.options import OutOption, SetOption, SiteArgument, WeatherOption
from sunworth.terminal import answer


class Engine(StrEnum):
    DECOMPOSED = "decomposed"
    EXTENSIVE = "extensive"


def run(
    site: SiteArgument,
    changes: SetOption = None,
    weather: WeatherOption = None,
    out: OutOption = None,
    engine: Annotated[
        Engine, typer.Option(help="extensive solves the program written out whole: a slow check.")
    ] = Engine.DECOMPOSED,
) -> None:
    """What is the site worth, and what do I build when?"""
    answer("run", site=site, changes=changes, weather=weather, out=out, engine=engine.value)
