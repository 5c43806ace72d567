"""The most that an optimal plan can order at once, which yes-or-no choices need as a bound."""

import numpy as np

from sunworth.model.arrays import Floats
from sunworth.model.plan.diagnosis import explain_failure
from sunworth.model.plan.dispatcher import Dispatcher
from sunworth.model.plan.orders import list_units
from sunworth.model.plan.program import Program


def limit_orders(program: Program) -> Floats:
    """Give a size, [node, offer], that cuts off no optimum.

    Any larger order is beaten, in every future, by one just large enough for the required
    coverage: that saves more than all the energy still to be served is worth.
    """
    futures, offers, terms = program.futures, program.offers, program.terms
    period, future = futures.locate_nodes()
    land, running = terms.limits.max_pv_kw, futures.running[:, None] > 0
    cost = -np.stack([program.added_npv[:, offers.capacity == one].max(1) for one in (0, 1)], 1)
    dearest = -np.stack([program.added_npv[:, offers.capacity == one].min(1) for one in (0, 1)], 1)
    if ((cost <= 0) & running)[:, (0 if land is None else 1) :].any():
        raise explain_failure(program, "unbounded")
    yearly = (abs(program.served_npv) * program.demand_kwh).sum(axis=2)
    to_come = yearly[:, ::-1].cumsum(axis=1)[:, ::-1][:, :: terms.horizon.years_per_period]
    cramped = land is not None and terms.limits.min_coverage > 0
    units = np.array([one or 0.0 for one in list_units(terms)])
    enough = np.zeros(2) if cramped or not terms.limits.min_coverage else _cover(program) + units
    at_stake = to_come + enough @ dearest.clip(min=0)
    if land is not None:
        cost[:, 0] = np.inf
    most = enough[:, None] + np.divide(
        at_stake[:, None], cost, out=np.zeros_like(cost), where=running
    )
    if land is not None:
        most[:, 0] = land
    if cramped:
        most[:, 1] = _outsize_battery(program, land or 0.0) + units[1] + offers.least.max()
    by_node = np.zeros((len(period), 2))
    np.maximum.at(by_node, futures.node, most.swapaxes(1, 2))
    by_node[futures.running[future, period] == 0] = 0.0
    return np.minimum(by_node[:, offers.capacity], offers.most)


def _least_working(program: Program) -> Floats:
    return np.where(program.working_share > 0, program.working_share, 1.0).min(axis=(1, 2))


def _cover(program: Program) -> Floats:
    """Find nameplates that alone meet the required coverage in every year."""
    dispatcher = Dispatcher(program.terms.system, program.scenarios)
    year = np.arange(len(program.period_of_year))
    factor = program.futures.demand_factor.max(axis=0)[program.period_of_year]
    allowed = (1 + 1e-9 - program.terms.limits.min_coverage) * program.season_kwh.sum(axis=2)
    for doublings in range(24):
        size = dispatcher.mean_kw * np.array([4.0, 12.0]) * 2.0**doublings
        unserved = dispatcher.measure_unserved(year, factor, np.tile(size, (len(year), 1)))
        if (unserved[:, 0] @ program.scenarios.repeats <= factor[:, None] * allowed).all():
            return np.asarray(size / _least_working(program))
    raise explain_failure(program, "infeasible")


def _outsize_battery(program: Program, pv_kw: float) -> float:
    """Give a battery so large that a larger one could serve nothing more."""
    battery, scenarios = program.terms.system.battery, program.scenarios
    drawn = program.futures.demand_factor.max() / battery.discharge_efficiency
    energy = drawn * scenarios.window_kwh.max() / (1 - battery.min_charge)
    power = max(drawn * scenarios.load_kw.max(), pv_kw * scenarios.pv_kw_per_kwp.max())
    size = max(energy / (battery.start_charge or 1.0), power / battery.power_per_kwh)
    return float(size / _least_working(program)[1])
