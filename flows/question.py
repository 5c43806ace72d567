"""What every flow shares: its parameters, and being a Prefect flow with a ledger of stages."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, ParamSpec

from prefect import Flow, flow
from prefect.context import FlowRunContext
from pydantic import Field

from sunworth.tasks.history import remember_run
from sunworth.tasks.ledger import keep_ledger
from sunworth.tasks.result import Result
from sunworth.tasks.service.flow_run import describe_request, name_run, run_in_view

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
    command, signature = function.__name__, inspect.signature(function)

    def list_parameters(*args: Any, **kwargs: Any) -> dict[str, Any]:
        bound = signature.bind(*args, **kwargs)
        bound.apply_defaults()
        return bound.arguments

    @functools.wraps(function)
    def answer(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Any:
        parameters, context = list_parameters(*args, **kwargs), FlowRunContext.get()

        def work() -> Result:
            return remember_run(function(*args, **kwargs))

        # A portfolio calls `fn` for each site, inside a flow run that is not the site's.
        if context and context.flow and context.flow.fn is answer:
            return run_in_view(command, parameters, work)
        with keep_ledger(describe_request(parameters)):
            return work()

    def find_name() -> str:
        context = FlowRunContext.get()
        assert context and context.parameters
        return name_run(list_parameters(**context.parameters))

    return flow(name=f"sunworth-{command}", flow_run_name=find_name, persist_result=False)(answer)
