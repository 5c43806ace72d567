"""What a flow's parameters say of its subject: where it is, and what it is called."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from sunworth.data import EXAMPLES
from sunworth.model.errors import InputError
from sunworth.tasks.ledger import Request
from sunworth.tasks.site_file import find_site_file, is_data_file
from sunworth.tasks.site_yaml import read_yaml
from sunworth.tasks.tables.text import read_text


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
