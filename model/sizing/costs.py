"""What a design costs, at the end of each month from 0 (the start) to the horizon."""

from dataclasses import dataclass

import numpy as np

from sunworth.model.arrays import Floats
from sunworth.model.finance import book_share
from sunworth.model.plan.money import count_joining
from sunworth.model.site.values import Amount, for_periods
from sunworth.model.sizing.terms import SizingTerms

LINES = {
    "plant_cost": "The first plant, installed",
    "connection_cost": "Connections",
    "battery_replacement_cost": "Battery replacements",
    "other_replacement_cost": "Other replacements",
    "running_cost": "Running and fixed costs",
    "fuel_cost": "Fuel",
    "terminal_cost": "Value left at the end",
}
_PLANT, _CONNECTIONS, _BATTERIES, _OTHERS, _RUNNING, _FUEL, _TERMINAL = range(len(LINES))


@dataclass(frozen=True)
class Use:
    """How designs were used over the whole horizon."""

    served_kwh: Floats
    """[design, year]"""
    fuel_litres: Floats
    """[design, year]"""
    generator_hours: Floats
    """[design, month, generator]"""
    battery_lives: Floats
    """[design, month]: how many of its lives the battery has used up."""


def expect_renewals(lives: Floats, spread: float) -> tuple[Floats, Floats]:
    """Give the purchases to expect in each month but the last, and the life left at the end.

    `lives` counts the lives used, [design, month]. The true life lies evenly within `spread` of the
    estimate. With no spread, the cheapest design is always one whose last battery happens to die
    with the project, which nobody can arrange.
    """
    so_far, used = lives[:, :-1], lives[:, -1]
    if spread:
        bought = np.zeros_like(so_far)
        for nth in range(1, int(used.max() / (1 - spread)) + 1):
            bought += ((so_far / nth - 1 + spread) / (2 * spread)).clip(0, 1)
        used = used * np.arctanh(spread) / spread
    else:
        bought = np.floor(so_far + 1e-9)
    return np.diff(bought, prepend=0.0), np.maximum(bought[:, -1] + 1 - used, 0.0)


class Pricer:
    """Running costs fall at the end of their year, and a period's fixed costs at its start."""

    def __init__(self, terms: SizingTerms, customers: Floats) -> None:
        self._terms, running, horizon = terms, terms.prices.running, terms.horizon
        self._months = 12 * horizon.years
        convert, step = terms.money.convert, horizon.years_per_period
        # The costs of being there at all, and of a kW of PV, a kWh of battery and a kW of inverter.
        self._units = np.zeros((4, len(LINES), self._months + 1))
        given, pv, battery, inverter = self._units
        joining = np.add.reduceat(count_joining(customers), np.arange(0, horizon.years, step))
        worn = terms.worn_assets
        self._cell_price = sum(convert(terms.assets[name].cost) for name in worn)
        battery[_PLANT, 0] = self._cell_price
        for name, asset in terms.assets.items():
            price, life = convert(asset.cost), asset.life_years
            if asset.per == "customer":
                for period, count in enumerate(joining):
                    self._keep(given, count * price, life, _CONNECTIONS, period * step)
            elif asset.per == "pv_kw":
                self._keep(pv, price, life, _OTHERS)
            elif name not in worn:
                self._keep(battery, price, life, _BATTERIES)
        self._generator_price = 0.0
        for _, part in terms.prices.equipment:
            if part.per == "diesel_kw":
                self._generator_price += convert(part.cost)
            else:
                unit = given if part.per == "site" else inverter
                self._keep(unit, convert(part.cost), part.life_years, _OTHERS)
        given[_RUNNING, : -1 : 12 * step] = self._by_period(terms.costs.fixed_per_period)
        pv[_RUNNING, : -1 : 12 * step] = self._by_period(terms.costs.insurance_per_pv_kw)
        given[_RUNNING, 12::12] += 12 * convert(running.fixed_per_month)
        pv[_RUNNING, 12::12] += convert(running.per_pv_kw_year)
        battery[_RUNNING, 12::12] += convert(running.per_battery_kwh_year)
        self._per_kwh = self._by_period(terms.costs.operation_per_kwh).repeat(step)[: horizon.years]

    def _by_period(self, amounts: tuple[Amount, ...]) -> Floats:
        terms = self._terms
        return np.array(list(map(terms.money.convert, for_periods(amounts, terms.horizon.periods))))

    def _keep(self, costs: Floats, price: float, life: int, line: int, first_year: int = 0) -> None:
        """Buy something in a year, and again whenever its life ends before the horizon."""
        years = self._terms.horizon.years
        bought = np.arange(first_year, years, life)
        costs[line if line == _CONNECTIONS else _PLANT, 12 * first_year] += price
        costs[line, 12 * bought[1:]] += price
        left = price * book_share(years - bought[-1], life)
        costs[_TERMINAL, -1] -= self._terms.finance.terminal_share * left

    def list_costs(self, sizes: Floats, generators_kw: Floats, use: Use) -> Floats:
        """Give [design, line, month]. `sizes` is [design, (PV, battery, inverter)]."""
        terms, sizing, convert = self._terms, self._terms.sizing, self._terms.money.convert
        costs = self._units[0] + np.einsum("ds,slm->dlm", sizes, self._units[1:])
        generator_prices = self._generator_price * generators_kw
        costs[:, _PLANT, 0] += generator_prices.sum(axis=1)
        costs[:, _PLANT, 0] *= 1 + sizing.installation_share
        worn = [(_BATTERIES, self._cell_price * sizes[:, 1], use.battery_lives)]
        generator_lives = use.generator_hours.cumsum(axis=1) / terms.hardware.generator.life_hours
        for each, prices in enumerate(generator_prices.T):
            worn.append((_OTHERS, prices, generator_lives[..., each]))
        for line, prices, lives in worn:
            renewals, life_left = expect_renewals(lives, sizing.life_spread)
            costs[:, line, 1:-1] += prices[:, None] * renewals
            costs[:, _TERMINAL, -1] -= terms.finance.terminal_share * prices * life_left
        hours = use.generator_hours.sum(axis=2).reshape(len(sizes), -1, 12).sum(axis=2)
        costs[:, _RUNNING, 12::12] += convert(terms.prices.running.per_generator_hour) * hours
        costs[:, _RUNNING, 12::12] += self._per_kwh * use.served_kwh
        costs[:, _FUEL, 12::12] = convert(terms.prices.fuel_per_litre) * use.fuel_litres
        return np.asarray(costs)
