"""From plain data to a `Site`, with all its faults found at once."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from sunworth.model.errors import Fault, InputError, find_nearest, raise_faults, suggest
from sunworth.model.site.basics import Horizon, Money
from sunworth.model.site.section import Section, find_all
from sunworth.model.site.site import Site, describe_absence
from sunworth.model.site.values import Context


def parse_site(
    written: Mapping[str, Any], folder: Path | None = None, needs: Sequence[str] = ()
) -> Site:
    """Check plain data and make a site of it. `needs` names the sections that must be there."""
    data = copy.deepcopy(dict(written))
    context = _find_context(data, folder)
    faults: list[Fault] = []
    unsound: set[str] = set()
    # Each round sets aside what is wrong, so that it hides nothing from the next.
    while True:
        try:
            site = Site.model_validate(data, context=context)
            break
        except ValidationError as error:
            details = error.errors()
        if unknown := [detail["loc"] for detail in details if detail["type"] == "extra_forbidden"]:
            faults += [_set_aside_unknown(data, path) for path in unknown]
            continue
        faults += [_describe(detail, data) for detail in details]
        for key in {str(detail["loc"][0]) for detail in details}:
            unsound.add(key)
            del data[key]
    faults += [describe_absence(key) for key in needs if key not in unsound | set(data)]
    for key in unsound:
        del vars(site)[key]
    raise_faults([*faults, *_find_cross_faults(site, unsound)])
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


def set_key(data: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key in plain data. A number picks an entry of a list, counting from 0."""
    node: Any = data
    parts = key.split(".")
    while True:
        step: str | int
        if isinstance(node, list):
            if not parts[0].isdecimal() or int(parts[0]) >= len(node):
                raise InputError(
                    key,
                    "The list has no such entry.",
                    f"Use 0 to {len(node) - 1}, or set it whole.",
                )
            step, parts = int(parts[0]), parts[1:]
        elif isinstance(node, dict):
            # Users' own names may hold dots, so the longest name that exists wins.
            size = next((n for n in range(len(parts), 1, -1) if ".".join(parts[:n]) in node), 1)
            step, parts = ".".join(parts[:size]), parts[size:]
            if node.get(step) is None:
                node[step] = {}
        else:
            raise InputError(key, "It leads through a plain value.", "Set that value as a whole.")
        if not parts:
            node[step] = value
            return
        node = node[step]


def _find_context(data: dict[str, Any], folder: Path | None) -> Context:
    context = Context(folder=folder)
    # A fault here is reported with the rest; what depends on it is judged once it is mended.
    with suppress(ValidationError):
        context = replace(context, periods=Horizon.model_validate(data.get("horizon", {})).periods)
    with suppress(ValidationError):
        money = Money.model_validate(data.get("money", {}))
        context = replace(context, currencies=frozenset(money.rates))
    return context


def _find_cross_faults(site: Site, unsound: set[str]) -> Iterator[Fault]:
    for key, section in find_all(site, Section):
        try:
            for fault in section.find_faults(site):
                yield replace(fault, where=".".join(filter(None, (key, fault.where))))
        except AttributeError:
            if not unsound:
                raise


def _find_models(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for part in get_args(annotation) for model in _find_models(part)]


def _set_aside_unknown(data: dict[str, Any], path: tuple[int | str, ...]) -> Fault:
    node: Any = data
    model: type[BaseModel] = Site
    for step in path[:-1]:
        node = node[step]
        if step in model.model_fields:
            model = next(iter(_find_models(model.model_fields[str(step)].annotation)), model)
    value = node.pop(path[-1])
    near = find_nearest(path[-1], model.model_fields)
    if near and near not in node:
        node[near] = value
    return Fault(
        ".".join(map(str, path)), "There is no such key.", suggest(path[-1], model.model_fields)
    )


def _describe(detail: ErrorDetails, data: dict[str, Any]) -> Fault:
    steps: list[str] = []
    node: Any = data
    for step in detail["loc"]:
        if isinstance(node, dict | list):
            steps.append(str(step))
            node = node.get(step) if isinstance(node, dict) else node[int(step)]
    where = ".".join(steps)
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        fault = cause.faults[0]
        return replace(fault, where=".".join(filter(None, (where, fault.where))))
    if detail["type"] == "missing":
        return Fault(where, "It is missing.", "Add it.")
    mend = detail["msg"].replace("Input should", "It must").split(", unable")[0]
    return Fault(where, f"{detail['input']!r} cannot be used.", f"{mend.split(' or instance')[0]}.")
