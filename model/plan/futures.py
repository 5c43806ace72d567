"""The tree of futures: every combination of outcomes, with one shared trunk."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from sunworth.model.arrays import Floats, Ints
from sunworth.model.plan.terms import Terms
from sunworth.model.site.values import for_periods


@dataclass(frozen=True)
class Futures:
    """Arrays are [future, period]. In the certain periods they hold the weighted mean."""

    names: list[str]
    probability: Floats
    node: Ints
    """Futures that share a node share its decisions."""
    demand_factor: Floats
    grant_share: Floats
    price_factor: dict[str, Floats]
    """For each asset."""

    def locate_nodes(self) -> tuple[Ints, Ints]:
        """Give each node's period, and a future that passes through it."""
        future, period = np.divmod(np.unique(self.node, return_index=True)[1], self.node.shape[1])
        return period, future


def grow_futures(terms: Terms) -> Futures:
    horizon = terms.horizon
    periods, certain = horizon.periods, horizon.certain_periods
    combinations = list(itertools.product(*(group.items() for group in terms.futures.values())))
    shape = (len(combinations), periods)

    def compound(change_per_year: tuple[float, ...]) -> Floats:
        steps = (1 + np.array(for_periods(change_per_year, periods))) ** horizon.years_per_period
        return np.concatenate([[1.0], np.cumprod(steps[:-1])])

    demand = np.ones(shape)
    grant = np.tile(for_periods(terms.finance.grant_share, periods), (shape[0], 1)).astype(float)
    price = {name: np.ones(shape) for name in terms.assets}
    for future, combination in enumerate(combinations):
        for _, outcome in combination:
            demand[future] *= outcome.demand_factor
            if outcome.grant_share is not None:
                grant[future] = outcome.grant_share
            for name, asset in terms.assets.items():
                price[name][future] *= compound(outcome.cost_change_per_year.get(name, (0.0,)))
                if asset.imported:
                    price[name][future] *= compound(outcome.exchange_change_per_year)
    probability = np.array([math.prod(one.probability for _, one in each) for each in combinations])
    probability = probability / probability.sum()
    for values in (demand, grant, *price.values()):
        values[:, :certain] = probability @ values[:, :certain]
    node = np.arange(math.prod(shape)).reshape(shape)
    node[:, :certain] = np.arange(certain)
    names = [
        "; ".join(f"{group}: {name}" for group, (name, _) in zip(terms.futures, each, strict=True))
        or "the only future"
        for each in combinations
    ]
    node = np.unique(node, return_inverse=True)[1].reshape(shape)
    return Futures(names, probability, node, demand, grant, price)
