"""Put together the numbers that YAML cuts at their commas, as in `[120,000 EUR, 60,000 EUR]`."""

import re

import yaml

from sunworth.model.errors import InputError

_THOUSANDS = re.compile(r"\D{0,4}[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d+)?\s*\D{0,3}")
_TWO_PARTS = re.compile(r"\D{0,4}\d+,\d+\s*\D{0,3}")


def join_pairs(mapping: yaml.Node) -> list[tuple[yaml.Node, yaml.Node]]:
    """In `{cost: 1,200 EUR}`, what follows the comma has no value, so it is no key."""
    pairs: list[tuple[yaml.Node, yaml.Node]] = []
    for key, value in mapping.value:
        if pairs and _is_cut(pairs[-1][1], key) and value.value == "":
            pairs[-1] = pairs[-1][0], _join([pairs[-1][1], key])
        else:
            pairs.append((key, value))
    return pairs


def join_items(sequence: yaml.Node, where: str) -> list[yaml.Node]:
    """A comma with no space after it may part two values, or lie inside one."""
    runs: list[list[yaml.Node]] = []
    for item in sequence.value:
        if runs and _is_cut(runs[-1][-1], item):
            runs[-1].append(item)
        else:
            runs.append([item])
    if not (cut := [run for run in runs if len(run) > 1]):
        return list(sequence.value)
    texts = [_join(run).value for run in cut]
    # No value begins 000, and a list's only unit does not stand after some values and not others.
    proved = any(re.search(r",0\d|^\d+(,\d+)+\s*[^\d\s.,]", text) for text in texts)
    grouped = all(map(_THOUSANDS.fullmatch, texts))
    paired = all(map(_TWO_PARTS.fullmatch, texts))
    if proved and (grouped or paired):
        return [_join(run) if len(run) > 1 else run[0] for run in runs]
    if len(runs) > 1 and (grouped or (paired and 2 * len(cut) > len(runs))):
        raise InputError(
            where,
            f"In a list, '{texts[0]}' could be one number or several.",
            "Put a space after each comma between values, and no comma inside a number.",
        )
    return list(sequence.value)


def _is_cut(before: yaml.Node, after: yaml.Node) -> bool:
    return (
        all(isinstance(node, yaml.ScalarNode) and not node.style for node in (before, after))
        and before.end_mark.index + 1 == after.start_mark.index
        and before.value[-1:].isdigit()
        and after.value[:1].isdigit()
    )


def _join(run: list[yaml.Node]) -> yaml.Node:
    text = ",".join(node.value for node in run)
    return yaml.ScalarNode(run[0].tag, text, run[0].start_mark, run[-1].end_mark)
