"""From plain data to a `Site`, with all its faults found at once."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from textwrap import shorten
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from sunworth.model.errors import Fault, InputError, find_nearest, raise_faults, suggest
from sunworth.model.site.basics import Horizon, Money
from sunworth.model.site.keys import find_field, make_plain, set_key
from sunworth.model.site.salvage import Steps, salvage
from sunworth.model.site.section import Section, find_all
from sunworth.model.site.site import Site, describe_absence
from sunworth.model.site.values import Context

__all__ = ["change_site", "dump_site", "parse_site", "set_key"]

_MENDS = {
    "model_type": "It must hold keys: put them on the lines below it, indented.",
    "dict_type": "It must hold names with values, such as {name: value}.",
    "tuple_type": "It must be a list, such as [1, 2, 3].",
    "int_from_float": "It must be a whole number.",
    "int_type": "It must be one whole number.",
    "float_type": "It must be one number.",
    "bool_parsing": "It must be true or false.",
    "path_type": "It must be a file's path.",
}


def parse_site(
    written: Mapping[str, Any],
    folder: Path | None = None,
    needs: Sequence[str] = (),
    inspect: Callable[[Site], Iterable[Fault]] | None = None,
) -> Site:
    """Check plain data and make a site of it. `needs` names the sections that must be there.

    `inspect` adds the caller's own faults. It is shown the sound parts of a faulty site too.
    """
    data = {
        key: value
        for key, value in make_plain(written).items()
        if value is not None or key not in Site.model_fields
    }
    _check_format(data)
    faults: list[Fault] = []
    while True:
        context, details = _find_context(data, folder), []
        try:
            site = Site.model_validate(data, context=context)
        except ValidationError as error:
            details = error.errors()
        # A misspelt key is mended before the rest is judged, so that it is not also missing.
        unknown = [detail["loc"] for detail in details if detail["type"] == "extra_forbidden"]
        if not (found := [fault for path in unknown if (fault := _set_aside_unknown(data, path))]):
            break
        faults += found
    if details:
        faults += [describe_error(detail, data) for detail in details]
        site = salvage(Site, data, [detail["loc"] for detail in details], context)
    faults += [describe_absence(key) for key in needs if key not in data]
    faults += _find_cross_faults(site, is_whole=not details)
    raise_faults([*faults, *(inspect(site) if inspect else ())])
    return site


def dump_site(site: Site) -> dict[str, Any]:
    """Give the plain data from which `parse_site` makes the same site."""
    return {"format": site.format, **site.model_dump(mode="json", exclude_unset=True)}


def change_site(site: Site, changes: Mapping[str, Any]) -> Site:
    """Make a checked copy of a site with some dotted keys changed."""
    data = dump_site(site)
    for key, value in changes.items():
        set_key(data, key, value)
    return parse_site(data)


def _check_format(data: dict[str, Any]) -> None:
    """A later format may have any keys, so nothing else is worth saying about it."""
    written = str(data.get("format"))
    if written == "1":
        data["format"] = 1
    elif re.fullmatch(r"[2-9]|[1-9]\d", written):
        problem = f"The file has format {written}, and this Sunworth reads format 1."
        raise InputError("format", problem, "Upgrade Sunworth.")


def _find_context(data: dict[str, Any], folder: Path | None) -> Context:
    context = Context(folder=folder)
    # A fault here is reported with the rest; what depends on it is judged once it is mended.
    with suppress(ValidationError):
        context = replace(context, periods=Horizon.model_validate(data.get("horizon", {})).periods)
    with suppress(ValidationError):
        money = Money.model_validate(data.get("money", {}))
        context = replace(context, currencies=frozenset(money.rates))
    return context


def _find_cross_faults(site: Site, is_whole: bool) -> Iterator[Fault]:
    for key, section in find_all(site, Section):
        try:
            for fault in section.find_faults(site):
                yield replace(fault, where=".".join(filter(None, (key, fault.where))))
        except (AttributeError, TypeError, LookupError, ValueError):
            if is_whole:
                raise


def _follow(data: dict[str, Any], path: Steps) -> tuple[list[str | int], Any]:
    """Give the steps of an error's path that the user wrote, and the value that they lead to."""
    steps: list[str | int] = []
    node: Any = data
    for step in path:
        if isinstance(node, dict) and (step in node or step == path[-1] != "[key]"):
            node = node.get(step)
        elif isinstance(node, list) and isinstance(step, int) and step < len(node):
            node = node[step]
        else:
            continue
        steps.append(step)
    return steps, node


def _set_aside_unknown(data: dict[str, Any], path: Steps) -> Fault | None:
    steps, node = _follow(data, path[:-1])
    if not isinstance(node, dict) or path[-1] not in node:
        return None
    key, known = path[-1], find_field([*steps, path[-1]])[0].model_fields
    value, near = node.pop(key), find_nearest(key, known)
    if near and near not in node and value is not None:
        node[near] = value
    mend = suggest(key, known)
    if ":" in str(key):
        mend = "Put a space after the colon."
    elif not near and (home := _find_home(str(key))):
        mend = f"It belongs under '{home}': check the indentation."
    return Fault(".".join(map(str, [*steps, key])), "There is no such key.", mend)


def _find_home(key: str) -> str | None:
    """Name the section that has this key, if only one has."""
    homes = [name for name in Site.model_fields if find_field([name, key])[1]]
    return homes[0] if len(homes) == 1 else None


def describe_error(detail: ErrorDetails, data: dict[str, Any]) -> Fault:
    where = ".".join(map(str, _follow(data, detail["loc"])[0]))
    cause, written = detail.get("ctx", {}).get("error"), detail["input"]
    if detail["type"] == "missing":
        return Fault(where, "It is missing.", "Add it.")
    if written is None:
        return Fault(where, "It is empty.", "Give it a value, or remove it.")
    if isinstance(cause, InputError):
        fault = cause.faults[0]
        return replace(fault, where=".".join(filter(None, (where, fault.where))))
    mend = detail["msg"].replace("Input should", "It must").split(", unable")[0]
    mend = _MENDS.get(detail["type"], f"{mend.split(' or instance')[0].rstrip('.')}.")
    return Fault(where, f"{shorten(repr(written), 80, placeholder='…')} cannot be used.", mend)
