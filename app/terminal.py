"""Running a flow in a terminal: progress by stage, then the answer and the report's path."""

import os
import time
from importlib import import_module
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from sunworth.tasks.result import Result

_TONES = {"good": "green", "bad": "red", "warning": "yellow", "plain": "default"}

# With no markup, users' text is printed as it is.
console = Console(markup=False, highlight=False, emoji=False)


def answer(command: str, *, quick: bool = False, **parameters: Any) -> "Result":
    """Run the flow `sunworth.flows.<command>.<command>` and show its answer.

    A `quick` flow joins a Prefect server if there is one, but is not worth starting one for.
    With SUNWORTH_PREFECT=off, no flow uses one.
    """
    from sunworth.tasks.runtime import configure_prefect, has_server

    configure_prefect(quiet=True)
    with console.status("starting") as spinner:
        from sunworth.tasks.ledger import Status, listen

        started = time.perf_counter()

        def show_stage(stage: str, status: Status) -> None:
            nonlocal started
            if status == "running":
                started = time.perf_counter()
                spinner.update(Text(stage))
            else:
                took = "cached" if status == "cached" else f"{time.perf_counter() - started:.1f} s"
                console.print(f"  {stage:<24}{took}", style="dim")

        module = import_module(f"sunworth.flows.{command}")
        _refuse_early(getattr(module, "NEEDS", None), command, parameters)
        flow = getattr(module, command)
        alone = os.environ.get("SUNWORTH_PREFECT") == "off" or (quick and not has_server())
        with listen(show_stage):
            result: Result = (flow.fn if alone else flow)(**parameters)
    show_result(result)
    return result


def _refuse_early(needs: tuple[str, ...] | None, command: str, parameters: dict[str, Any]) -> None:
    """Find the faults of the site file and of --out before waiting for Prefect's server."""
    from sunworth.tasks.run_folder import choose_folder
    from sunworth.tasks.site_file import load_site

    if needs is not None:
        load_site(parameters["site"], parameters["changes"], parameters["weather"], needs)
    if parameters.get("out"):
        choose_folder(parameters["out"], "", command)


def show_result(result: "Result") -> None:
    record = result.record
    console.print()
    console.print(record["title"], style="bold")
    for alert in record["alerts"]:
        console.print(alert["text"], style=_TONES[alert["tone"]])
    console.print(record["verdict"], style=_TONES[record["tone"]])
    figures = Table.grid(padding=(0, 2))
    for figure in record["figures"]:
        figures.add_row(
            Text(f"  {figure['label']}"), Text(figure["value"], "bold"), Text(figure["note"], "dim")
        )
    console.print()
    console.print(figures)
    for warning in result.summary["warnings"]:
        console.print(f"\nWarning: {warning}", style="yellow")
    console.print(f"\nReport: {result.report}", soft_wrap=True)
