"""Every amount in the plan, as a linear function of what is built and served.

Both engines and the reported cash flows take their money from here.
"""

from dataclasses import dataclass

import numpy as np

from sunworth.model.arrays import Floats
from sunworth.model.finance import book_share
from sunworth.model.plan.futures import Futures
from sunworth.model.plan.terms import Terms
from sunworth.model.site.values import Amount, for_periods

CAPACITIES = ("pv_kw", "battery_kwh")

Lines = dict[str, Floats]
"""Cash flows by name, money in being positive."""


@dataclass(frozen=True)
class Prices:
    """The cash flows of one unit of each thing. Their year axis runs from 0 to the horizon."""

    given: Lines
    """[future, year]: what follows from the customers and the calendar alone."""
    added: Lines
    """[future, capacity, period, year]: of a kW or kWh added in a period, replacements included."""
    served: Lines
    """[year]: of a kWh sold."""
    unserved: Lines
    """[year]: of a kWh demanded and not served."""


def count_joining(customers: Floats) -> Floats:
    """Give the rise, in each year, above the highest earlier count."""
    return np.diff(np.maximum.accumulate(customers), prepend=0.0)


def price_asset(terms: Terms, futures: Futures, name: str) -> Lines:
    """Give the cash flows, [future, period, year], of keeping one unit from a period's start."""
    horizon, finance, asset = terms.horizon, terms.finance, terms.assets[name]
    years = np.arange(horizon.years + 1)
    age = years[:-1] - horizon.years_per_period * np.arange(horizon.periods)[:, None]
    falls_due = (age >= 0) & (age % asset.life_years == 0)
    period = years[:-1] // horizon.years_per_period
    price = terms.money.convert(asset.cost) * futures.price_factor[name][:, period]
    spent = price[:, None, :] * falls_due
    granted = spent * futures.grant_share[:, None, period]
    booked = spent - granted if finance.depreciate_net_of_grants else spent
    book = book_share(years - years[:-1, None], asset.life_years)
    written_off = -np.diff(book, axis=1, prepend=1.0)
    in_year = np.eye(horizon.years, horizon.years + 1)
    at_end = book * (years == horizon.years)
    return {
        "assets": -spent @ in_year,
        "grants": granted @ in_year,
        "depreciation_tax_shield": finance.tax_rate * booked @ written_off,
        "terminal_value": finance.terminal_share * booked @ at_end,
    }


def list_prices(terms: Terms, futures: Futures, customers: Floats) -> Prices:
    horizon, costs, tax_rate = terms.horizon, terms.costs, terms.finance.tax_rate
    periods, step, count = horizon.periods, horizon.years_per_period, len(futures.names)
    at_start = np.eye(horizon.years + 1)[:-1:step]

    def by_period(amounts: tuple[Amount, ...]) -> Floats:
        return np.array([terms.money.convert(one) for one in for_periods(amounts, periods)])

    def by_year(amounts: tuple[Amount, ...]) -> Floats:
        return np.append(np.repeat(by_period(amounts), step)[: horizon.years], 0.0)

    def taxed(**lines: Floats) -> Lines:
        return {**lines, "operating_tax": -tax_rate * np.sum(list(lines.values()), axis=0)}

    joining = count_joining(customers)
    joining_by_period = np.add.reduceat(joining, np.arange(0, horizon.years, step))
    fixed = by_period(costs.fixed_per_period)
    given = {
        **taxed(connection_fees=by_year(terms.revenue.connection_fee) * np.append(joining, 0.0)),
        "fixed_costs": -fixed @ at_start,
        "grants": futures.grant_share * fixed @ at_start,
    }
    shape = (count, len(CAPACITIES), periods, horizon.years + 1)
    added = {"insurance": np.zeros(shape)}
    installed = np.triu(np.ones((periods, periods)))
    added["insurance"][:, 0] = -installed * by_period(costs.insurance_per_pv_kw) @ at_start
    for name, asset in terms.assets.items():
        for line, cash in price_asset(terms, futures, name).items():
            if asset.per == "customer":
                given[line] = given.get(line, 0.0) + joining_by_period @ cash
            else:
                added.setdefault(line, np.zeros(shape))[:, CAPACITIES.index(asset.per)] += cash
    return Prices(
        {line: np.broadcast_to(cash, (count, horizon.years + 1)) for line, cash in given.items()},
        added,
        taxed(
            sales=by_year(terms.revenue.tariff_per_kwh), operation=-by_year(costs.operation_per_kwh)
        ),
        taxed(unserved_energy=-by_year(costs.unserved_per_kwh)),
    )
