"""Fail when an import runs against app → flows → tasks → model, or the model reaches outside."""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

LAYERS = ("app", "flows", "tasks", "model", "data")
OUTSIDE_THE_MODEL = {
    "great_expectations",
    "httpx",
    "openpyxl",
    "prefect",
    "prefect_dask",
    "pyarrow",
    "requests",
    "shutil",
    "socket",
    "subprocess",
    "urllib",
    "yaml",
}


def list_imports(path: Path) -> Iterator[tuple[int, str]]:
    """Yield the line and dotted name of every import, those inside functions too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            prefix = "." * node.level + (node.module or "")
            yield from ((node.lineno, f"{prefix}.{alias.name}") for alias in node.names)


def find_breaches(root: Path) -> Iterator[str]:
    for rank, layer in enumerate(LAYERS):
        for path in sorted((root / layer).rglob("*.py")):
            for line, name in list_imports(path):
                place = f"{path.relative_to(root)}:{line}"
                top, second, *_ = [*name.split("."), ""]
                if not top:
                    yield f"{place}: import by the full name, sunworth.…"
                elif top == "sunworth" and (LAYERS.index(second) if second in LAYERS else 0) < rank:
                    yield f"{place}: {layer} may not import {name}"
                elif layer == "model" and top in OUTSIDE_THE_MODEL:
                    yield f"{place}: the model may not import {top}"


if __name__ == "__main__":
    breaches = list(find_breaches(Path(sys.argv[1]) if sys.argv[1:] else Path.cwd()))
    print("\n".join(breaches) or "Imports run one way.")
    sys.exit(bool(breaches))
