"""The workbook of yearly cash flows, whose totals and NPV are live formulas."""

import io
from typing import Any

import pandas as pd

from sunworth.model.plan.cash_flows import LOAN_LINES, PROJECT_LINES

_MONEY = "#,##0;[Red]-#,##0"
_QUANTITIES = {
    "demand_kwh": "Energy demanded, kWh",
    "served_kwh": "Solar energy sold, kWh",
    "diesel_kwh": "Diesel energy sold, kWh",
    "diesel_litres": "Fuel burnt, litres",
    "co2_kg": "CO2 emitted, kg",
}


def write_workbook(
    name: str,
    currency: str,
    rate: float,
    expected: pd.DataFrame,
    by_future: pd.DataFrame,
    futures: pd.DataFrame,
) -> bytes:
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    book = Workbook()
    sheet = book.active
    sheet.title = "Cash flows"
    years = expected["year"].tolist()
    letters = [get_column_letter(3 + year) for year in years]

    def discounted(row: int, rate_cell: str) -> str:
        # A spreadsheet's NPV discounts its first value, so year 0 stands outside it.
        return f"=C{row}+NPV({rate_cell},D{row}:{letters[-1]}{row})"

    first = 7
    lines = {line: label for line, label in PROJECT_LINES.items() if expected[line].any()}
    total = first + len(lines)
    _append(sheet, name, [], bold=True)
    _append(sheet, f"Expected cash flows in real {currency}, at the start of each year", [])
    _append(sheet, "Real discount rate", [rate], "0.000%")
    _append(sheet, "Expected NPV", [discounted(total, "$B$3")], bold=True)
    _append(sheet, "", [])
    _append(sheet, "Year", ["Present value", *years], "0", bold=True)
    for row, (line, label) in enumerate(lines.items(), first):
        _append(sheet, label, [discounted(row, "$B$3"), *expected[line]])
    sums = [f"=SUM({letter}{first}:{letter}{total - 1})" for letter in ["B", *letters]]
    _append(sheet, "Cash flow before financing", sums, bold=True)
    for line, label in LOAN_LINES.items():
        _append(sheet, label, [None, *expected[line]])
    sums = [f"=SUM({letter}{total}:{letter}{total + len(LOAN_LINES)})" for letter in letters]
    _append(sheet, "Owner's cash", [None, *sums], bold=True)
    for column, label in _QUANTITIES.items():
        if expected[column].any():
            _append(sheet, label, [None, *expected[column]])
    sheet.freeze_panes = "C7"

    spread = book.create_sheet("Futures")
    _append(spread, "Cash flow before financing", ["NPV", *years, "Probability"], "0", bold=True)
    cash = by_future["before_financing"].to_numpy().reshape(len(futures), -1)
    for row, (future, amounts) in enumerate(zip(futures.itertuples(), cash, strict=True), 2):
        npv = discounted(row, "'Cash flows'!$B$3")
        _append(spread, future.name, [npv, *amounts, future.probability])
        spread.cell(row, len(years) + 3).number_format = "0.00%"
    spread.freeze_panes = "C2"

    for one, width in ((sheet, 32), (spread, 70)):
        one.column_dimensions["A"].width = width
        for letter in ["B", *letters, get_column_letter(len(years) + 3)]:
            one.column_dimensions[letter].width = 15
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _append(
    sheet: Any, label: str, values: list[Any], number_format: str = _MONEY, bold: bool = False
) -> None:
    """Add a row. Its label is text even if it begins with an equals sign."""
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell
    from openpyxl.styles import Font

    cells = [Cell(sheet, value=one) for one in (ILLEGAL_CHARACTERS_RE.sub(" ", label), *values)]
    cells[0].data_type = "s"
    for cell in cells:
        cell.number_format = number_format
        if bold:
            cell.font = Font(bold=True)
    sheet.append(cells)
