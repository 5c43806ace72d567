"""How a flow run reads in Prefect's UI: its name, its artifacts and its last state."""

import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from prefect import get_run_logger
from prefect.context import FlowRunContext
from prefect.states import Completed, Failed, State

from sunworth.data import EXAMPLES
from sunworth.model.errors import InputError
from sunworth.tasks.ledger import Request, keep_ledger
from sunworth.tasks.result import Result
from sunworth.tasks.service.artifacts import show_fault, show_result
from sunworth.tasks.site_file import find_site_file, is_data_file
from sunworth.tasks.site_yaml import read_yaml
from sunworth.tasks.tables.text import read_text

CATCH_UP = "catch-up"
"""The tag of a run that makes up for a scheduled one that was missed."""


def describe_request(parameters: Mapping[str, Any], scheduled: bool = False) -> Request:
    """A flow's first parameter is what it is asked about."""
    subject, *others = parameters
    shown = ("changes", "weather", "out") if subject == "site" else ("out",)
    options = {key: _make_plain(parameters[key]) for key in others if key not in shown}
    source = str(_find_source(str(parameters[subject])))
    return Request(source, options, parameters.get("out"), scheduled)


def _make_plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_make_plain(item) for item in value]
    return value if isinstance(value, str | int | None) else str(value)


def _find_source(subject: str) -> Path:
    with suppress(InputError):
        return find_site_file(subject).resolve()
    path = Path(subject).expanduser()
    return (EXAMPLES / path if not path.exists() and (EXAMPLES / path).exists() else path).resolve()


def name_run(parameters: Mapping[str, Any]) -> str:
    """Give the site's name, even when its file has faults."""
    source = _find_source(str(next(iter(parameters.values()))))
    name: Any = source.name
    if source.is_file() and not is_data_file(source):
        name = source.parent.name if source.stem == "site" else source.stem
        with suppress(InputError, AttributeError):
            name = read_yaml(read_text(source)).get("name") or name
    for key, _, value in (change.partition("=") for change in parameters.get("changes") or ()):
        with suppress(InputError):
            name = read_yaml(value) if key.strip() == "name" else name
    return " ".join(str(name).split())[:100] or "Unnamed site"


def run_in_view(command: str, parameters: Mapping[str, Any], work: Callable[[], Result]) -> State:
    """Do the work of the current flow run. Its caller still gets the result, or the error."""
    context = FlowRunContext.get()
    assert context and context.flow_run
    scheduled = context.flow_run.auto_scheduled or CATCH_UP in context.flow_run.tags
    with keep_ledger(describe_request(parameters, scheduled)) as entries:
        try:
            result = work()
        except InputError as error:
            get_run_logger().error("%s", error)
            logging.getLogger("prefect.flow_runs").addFilter(_is_no_input_traceback)
            show_fault(name_run(parameters), command, error, entries)
            return Failed(message=str(error), data=error)
    show_result(result)
    get_run_logger().info("Report: %s", result.report)
    name = "Unchanged" if result.repeated else "Completed"
    return Completed(name=name, message=result.record["verdict"], data=result)


def _is_no_input_traceback(record: logging.LogRecord) -> bool:
    """Prefect would follow the plain message with a traceback."""
    return not (record.exc_info and isinstance(record.exc_info[1], InputError))
