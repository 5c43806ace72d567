"""Tables as CSV in which users' text stays text."""

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(table: pd.DataFrame) -> bytes:
    """Write a table, with an apostrophe before any text that a spreadsheet would run."""

    def defuse(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell

    texts = {name: table[name].map(defuse) for name in table if table[name].dtype.kind == "O"}
    return table.assign(**texts).rename(columns=defuse).to_csv(index=False).encode()
