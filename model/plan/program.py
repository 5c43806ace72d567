"""The program that both engines solve, and what they give back."""

from dataclasses import dataclass

import numpy as np

from sunworth.model.arrays import Floats, Ints
from sunworth.model.errors import Fault, InputError, raise_faults
from sunworth.model.finance import discount
from sunworth.model.plan.futures import Futures, grow_futures
from sunworth.model.plan.money import CAPACITIES, Lines, Prices, list_prices
from sunworth.model.plan.risk import measure_cvar
from sunworth.model.plan.terms import Terms
from sunworth.model.scenarios.scenario_set import ScenarioSet


@dataclass(frozen=True)
class Program:
    """A future's NPV is `given_npv` + `added_npv` · capacity added + `served_npv` · kWh served."""

    terms: Terms
    scenarios: ScenarioSet
    futures: Futures
    prices: Prices
    period_of_year: Ints
    scenario_kwh: Floats
    """[year, scenario]: a year's demand, before any demand factor."""
    demand_kwh: Floats
    """[future, year], expected over the scenarios."""
    given_npv: Floats
    """[future]: the NPV if nothing is built and nothing served."""
    added_npv: Floats
    """[future, capacity, period]."""
    served_npv: Floats
    """[year]."""

    def value_futures(self, capacity: Floats, served_kwh: Floats) -> Floats:
        """Give each future's NPV from its capacity in each period and its kWh in each year."""
        built = (self.added_npv * np.diff(capacity, prepend=0.0)).sum(axis=(1, 2))
        return self.given_npv + built + served_kwh @ self.served_npv

    def weigh(self, npv: Floats) -> float:
        """Give the objective: expected NPV plus the weighted CVaR."""
        risk, probability = self.terms.risk, self.futures.probability
        cvar = measure_cvar(npv, probability, risk.cvar_tail)
        return float(probability @ npv) + risk.cvar_weight * cvar


@dataclass(frozen=True)
class Plan:
    capacity: Floats
    """[future, capacity, period]: what is installed."""
    served_kwh: Floats
    """[future, year, scenario]."""
    bound: float
    """The solver's proof: no plan has a higher objective."""


def find_price_faults(terms: Terms) -> list[Fault]:
    """A capacity with no price would be built without limit."""
    priced = {asset.per for asset in terms.assets.values() if asset.cost.value > 0}
    return [
        Fault("assets", f"Nothing has a cost per {per}.", f"Add an asset with `per: {per}`.")
        for per in CAPACITIES
        if per not in priced
    ]


def build_program(
    terms: Terms, scenarios: ScenarioSet, customers: Floats, futures: Futures | None = None
) -> Program:
    """`futures` stands in for those that the terms describe."""
    raise_faults(find_price_faults(terms))
    futures = futures or grow_futures(terms)
    prices = list_prices(terms, futures, customers)
    years = np.arange(terms.horizon.years + 1)
    period = years[:-1] // terms.horizon.years_per_period
    factor = discount(terms.finance.real_discount_rate, years)
    scenario_kwh = scenarios.load_kw.sum(axis=3) @ scenarios.repeats
    if not scenario_kwh.any():
        raise InputError("demand", "There is no load in any year.", "Add users or a load file.")
    demand_kwh = futures.demand_factor[:, period] * (scenario_kwh @ scenarios.probability)

    def discounted(lines: Lines) -> Floats:
        return np.asarray(sum(lines.values()) * factor)

    unserved_npv = discounted(prices.unserved)[:-1]
    return Program(
        terms,
        scenarios,
        futures,
        prices,
        period,
        scenario_kwh,
        demand_kwh,
        given_npv=discounted(prices.given).sum(axis=-1) + demand_kwh @ unserved_npv,
        added_npv=discounted(prices.added).sum(axis=-1),
        served_npv=discounted(prices.served)[:-1] - unserved_npv,
    )
