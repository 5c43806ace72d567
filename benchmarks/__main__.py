"""`python -m benchmarks [NAME...]` runs `measure` of each bench_NAME.py, or of all."""

import pkgutil
import sys
from importlib import import_module

import benchmarks


def main() -> None:
    found = [one.name for one in pkgutil.iter_modules(benchmarks.__path__)]
    names = sys.argv[1:] or [name.removeprefix("bench_") for name in found if "bench_" in name]
    print("| Work | Measured | Target | Detail |\n|---|---|---|---|")
    for name in names:
        for one in import_module(f"benchmarks.bench_{name}").measure():
            bounds = (("at least", one.at_least), ("at most", one.at_most))
            target = ", ".join(f"{word} {bound:,g}" for word, bound in bounds if bound is not None)
            target += "" if one.holds else ": **missed**"
            figure = f"{one.figure:,.0f}" if one.figure >= 100 else f"{one.figure:.3g}"
            print(f"| {one.work} | {figure} {one.unit} | {target} | {one.detail} |", flush=True)


if __name__ == "__main__":
    main()
