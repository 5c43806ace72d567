"""What every flow shares: its parameters, and being a Prefect flow with a ledger of stages."""

import functools
from collections.abc import Callable
from typing import Annotated, ParamSpec

from prefect import Flow, flow
from pydantic import Field

from sunworth.tasks.ledger import keep_ledger
from sunworth.tasks.result import Result

Arguments = ParamSpec("Arguments")

SiteName = Annotated[str, Field(description="A site file, its folder, or an example's name.")]
Changes = Annotated[
    list[str] | None, Field(description="Changes to the site file, each as key.path=value.")
]
WeatherFiles = Annotated[
    list[str] | None, Field(description="Weather files to use in place of the site's source.")
]
OutFolder = Annotated[
    str | None, Field(description="The run's folder. By default, a new one under runs/.")
]


def question(function: Callable[Arguments, Result]) -> Flow[Arguments, Result]:
    """Make a flow of a function. The flow's `fn` does the same work with no Prefect server."""

    @functools.wraps(function)
    def answer(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with keep_ledger():
            return function(*args, **kwargs)

    return flow(name=f"sunworth-{function.__name__}", persist_result=False)(answer)
