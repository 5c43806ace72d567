"""A plan's yearly cash flows, down to the owner's cash, and the measures taken from them."""

import numpy as np

from sunworth.model.arrays import Floats
from sunworth.model.finance import annuity_factor, discount, find_irr, find_payback_year, levelise
from sunworth.model.plan.money import Lines
from sunworth.model.plan.program import Plan, Program
from sunworth.model.site.economics import Finance

PROJECT_LINES = {
    "sales": "Sales",
    "connection_fees": "Connection fees",
    "operation": "Operating cost",
    "unserved_energy": "Unserved energy",
    "operating_tax": "Tax on operation",
    "assets": "Assets",
    "fixed_costs": "Fixed costs",
    "insurance": "Insurance",
    "grants": "Grants",
    "depreciation_tax_shield": "Depreciation tax shield",
    "terminal_value": "Terminal value",
}
LOAN_LINES = {"loan_drawn": "Loan drawn", "loan_repaid": "Loan payments"}


def list_cash_flows(program: Program, plan: Plan) -> Lines:
    """Give every line, and the energy behind them, as [future, year]."""
    prices, last_year = program.prices, ((0, 0), (0, 1))
    served = np.pad(plan.served_kwh @ program.scenarios.probability, last_year)
    demand = np.pad(program.demand_kwh, last_year)
    added = np.diff(plan.capacity, prepend=0.0)
    lines = {line: np.zeros_like(served) for line in PROJECT_LINES}
    for line, cash in lines.items():
        cash += prices.given.get(line, 0.0)
        cash += prices.served.get(line, 0.0) * served
        cash += prices.unserved.get(line, 0.0) * (demand - served)
        if line in prices.added:
            cash += np.einsum("fcp,fcpy->fy", added, prices.added[line])
    before_financing = np.sum(list(lines.values()), axis=0)
    invested = -lines["assets"] - lines["fixed_costs"]
    finance = program.terms.finance
    drawn = np.minimum(finance.loan_share * invested, invested - lines["grants"])
    repaid = -drawn @ _schedule_loans(finance, served.shape[1])
    return {
        **lines,
        "before_financing": before_financing,
        "loan_drawn": drawn,
        "loan_repaid": repaid,
        "owner_cash": before_financing + drawn + repaid,
        "demand_kwh": demand,
        "served_kwh": served,
    }


def _schedule_loans(finance: Finance, years: int) -> Floats:
    """Give the payments, [year drawn, year], on a loan of 1. The horizon settles what is left."""
    rate = finance.real_loan_rate
    payments = np.zeros((years, years))
    for drawn in range(years):
        due = drawn + 1 + np.arange(finance.loan_years)
        paid = np.minimum(due, years - 1)
        amounts = annuity_factor(rate, finance.loan_years) * discount(rate, due - paid)
        np.add.at(payments[drawn], paid, amounts)
    return payments


def measure_cash_flows(expected: Lines, rate: float) -> dict[str, float | None]:
    """Take an investor's measures from the expected cash flows, [year]."""
    spent = -np.sum([expected[line] for line in ("assets", "fixed_costs", "insurance")], axis=0)
    costs = spent - expected["operation"] - expected["terminal_value"]
    return {
        "first_cost": float(spent[0]),
        # The first year's sales and fees arrive after the build is paid for, so they are left out.
        "equity_needed": float(spent[0] - expected["grants"][0] - expected["loan_drawn"][0]),
        "deepest_owner_outlay": float(max(-np.cumsum(expected["owner_cash"]).min(), 0.0)),
        "irr": find_irr(expected["before_financing"]),
        "owner_irr": find_irr(expected["owner_cash"]),
        "payback_year": find_payback_year(expected["before_financing"]),
        "lcoe": levelise(costs - expected["grants"], expected["served_kwh"], rate),
        "lcoe_before_grants": levelise(costs, expected["served_kwh"], rate),
    }
