"""YAML as people mean it: `no` and `18:30` are text, 010 is ten, and no key comes twice."""

import re
from typing import Any

import yaml

from sunworth.model.errors import InputError

MAX_CHARACTERS = 1_000_000
MAX_VALUES = 200_000
MAX_DEPTH = 30


def read_yaml(text: str, origin: str = "") -> Any:
    """Read one document. `origin` goes before the line in a message."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(origin, f"It is over {MAX_CHARACTERS:,} characters.", "Shorten it.")
    seen = 0

    def build(node: yaml.Node, depth: int) -> Any:
        nonlocal seen
        seen += 1
        where = f"{origin}line {node.start_mark.line + 1}"
        if depth > MAX_DEPTH or seen > MAX_VALUES:
            limits = f"{MAX_DEPTH} levels or {MAX_VALUES:,} values"
            raise InputError(where, f"With its aliases it passes {limits}.", "Simplify it.")
        if isinstance(node, yaml.ScalarNode):
            return node.value if node.style else _read_scalar(node.value)
        if isinstance(node, yaml.SequenceNode):
            return [build(item, depth + 1) for item in node.value]
        found: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode) or key.value in found:
                place = f"{origin}line {key.start_mark.line + 1}"
                raise InputError(place, "The key is given twice, or is no name.", "Keep one.")
            found[key.value] = build(value, depth + 1)
        return {**found.pop("<<"), **found} if isinstance(found.get("<<"), dict) else found

    try:
        root = yaml.compose(text, yaml.SafeLoader)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"{origin}line {mark.line + 1}" if mark else origin,
            f"It is not valid YAML: {getattr(error, 'problem', 'it cannot be parsed')}.",
            "Check the indentation, brackets and quotes there.",
        ) from None
    return None if root is None else build(root, 0)


def _read_scalar(text: str) -> Any:
    if re.fullmatch(r"[-+]?\d{1,30}", text):
        return int(text)
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text):
        return float(text)
    return {"true": True, "false": False, "null": None, "~": None, "": None}.get(text.lower(), text)
