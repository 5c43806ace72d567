"""Reading a price list."""

import math
from pathlib import Path

from sunworth.data import DATA
from sunworth.model.errors import Fault, InputError, raise_faults, suggest
from sunworth.model.quote.parts import Item
from sunworth.model.site.basics import Money
from sunworth.model.site.spelling import Spelling
from sunworth.model.site.values import Amount
from sunworth.tasks.load.columns import Cells, simplify
from sunworth.tasks.tables.reader import read_table

DEFAULT_LIST = DATA / "price-list.csv"
RATING_UNITS = {"panel": "W", "battery": "Ah", "controller": "A", "inverter": "W"}
MAX_ROWS = 2_000

_KINDS = (*RATING_UNITS, "material")
_REQUIRED = ("kind", "name", "rating", "volts", "cost")
_KNOWN = (*_REQUIRED, "currency", "unit", "note", "notes")


def read_price_list(path: Path, spelling: Spelling, money: Money) -> tuple[list[Item], list[str]]:
    """Give the items, costed in the currency of the results, and what was assumed."""
    table = read_table(
        path, spelling, "quote.price_list", lambda names: {"kind", "name"} <= set(names)
    )
    if len(table) > MAX_ROWS:
        problem = f"It has {len(table):,} rows, and the limit is {MAX_ROWS:,}."
        raise InputError(table.name, problem, "Keep the parts that you stock.")
    columns = {simplify(column): column for column in table.columns}
    if lacking := [key for key in _REQUIRED if key not in columns]:
        mend = f"A price list needs {', '.join(_REQUIRED)}."
        raise InputError(table.name, f"It has no column {' or '.join(lacking)}.", mend)
    # A misspelt currency column would change every price if it were passed over in silence.
    unknown = [
        f"{table.name}: the column '{column}' is not used."
        for key, column in columns.items()
        if key not in _KNOWN
    ]
    if unknown and "currency" not in columns:
        unknown.append(f"{table.name} has no column currency, so it is read in {money.currency}.")

    cells = Cells(table, columns)
    currencies = [text.upper() or money.currency for text in cells.text("currency")]
    raise_faults(
        Fault(
            "money.exchange_rates",
            f"{'The built-in price list' if path == DEFAULT_LIST else table.name} has prices in "
            f"{currency}, which has no rate.",
            f"Add {currency}, or give a list of your own as quote.price_list.file.",
        )
        for currency in sorted(set(currencies) - set(money.rates))
    )
    costs = cells.numbers("cost", high=1e15)
    rows = zip(
        [text.casefold() for text in cells.text("kind")],
        cells.text("name"),
        cells.numbers("rating", 0, high=1e6).tolist(),
        cells.numbers("volts", math.inf, 1, 1500).tolist(),
        [money.convert(Amount(*pair)) for pair in zip(costs.tolist(), currencies, strict=True)],
        cells.text("unit"),
        strict=True,
    )
    items = [Item(*row) for row in rows]
    _check_items(cells, items)
    raise_faults(cells.faults)
    return items, [*table.notes, *unknown]


def _check_items(cells: Cells, items: list[Item]) -> None:
    materials: set[str] = set()
    for row, item in enumerate(items):
        if not item.name:
            cells.refuse(row, "name", "It is blank.", "Name the part.")
        if item.kind not in _KINDS:
            cells.refuse(row, "kind", f"'{item.kind}' is unknown.", suggest(item.kind, _KINDS))
        elif item.kind == "material":
            if item.name.casefold() in materials:
                cells.refuse(row, "name", f"'{item.name}' is listed twice.", "Keep one.")
            materials.add(item.name.casefold())
        else:
            if item.rating < 0.1:
                mend = f"Give it in {RATING_UNITS[item.kind]}."
                cells.refuse(row, "rating", f"The {item.kind} has no rating.", mend)
            if math.isinf(item.volts) and item.kind != "controller":
                cells.refuse(row, "volts", "It is blank.", "Give the nominal voltage, such as 12.")
            if item.cost == 0:
                mend = "Give its cost, or remove the row: a free part would always be chosen."
                cells.refuse(row, "cost", "It is zero.", mend)
