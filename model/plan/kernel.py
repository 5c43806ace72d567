"""The compiled dispatch: the energy left unserved, and its slopes in PV and battery size.

While a kWh is worth the same in every hour, it is optimal to serve the load first, store the
surplus and discharge at once. Unserved energy is then convex and piecewise linear in the two
sizes, so its value and slopes at one point make an exact cut.
"""

import numpy as np
from numba import njit

from sunworth.model.arrays import Floats, Ints
from sunworth.model.plan.program import Program


class Dispatcher:
    """Runs a program's hours. The windows of all scenarios lie side by side, in vector lanes."""

    def __init__(self, program: Program) -> None:
        scenarios, system = program.scenarios, program.terms.system
        years, count, windows, hours = scenarios.load_kw.shape
        sun = system.line_efficiency * scenarios.pv_kw_per_kwp.reshape(-1, hours)
        load = scenarios.load_kw.reshape(years, -1, hours)
        self._sun = np.ascontiguousarray(sun.T, dtype=float)
        self._load = np.ascontiguousarray(load.transpose(0, 2, 1), dtype=float)
        self._program = program
        self._repeats = scenarios.repeats
        self._lanes = (count, windows)
        battery = system.battery
        self._battery = (
            float(battery.charge_efficiency),
            float(battery.discharge_efficiency),
            float(battery.power_per_kwh),
            1.0 - battery.min_charge,
            float(battery.start_charge),
        )

    def measure_unserved(self, year: Ints, demand_factor: Floats, capacity: Floats) -> Floats:
        """Give [case, (kWh, slope in PV, slope in battery), scenario]; `capacity` is [case, 2]."""
        cases = np.column_stack([year, demand_factor, capacity])
        distinct, inverse = np.unique(cases, axis=0, return_inverse=True)
        by_lane = _dispatch(self._sun, self._load, np.ascontiguousarray(distinct), *self._battery)
        return (by_lane.reshape(len(distinct), 3, *self._lanes) @ self._repeats)[inverse.ravel()]

    def measure_served(self, capacity: Floats) -> Floats:
        """Give the kWh sold, [future, year, scenario], by capacity [future, 2, period]."""
        program = self._program
        period = program.period_of_year
        factor = program.futures.demand_factor[:, period]
        demand = factor[..., None] * program.scenario_kwh
        year = np.tile(np.arange(len(period)), len(factor))
        sizes = capacity[..., period].transpose(0, 2, 1).reshape(-1, 2)
        unserved = self.measure_unserved(year, factor.ravel(), sizes)[:, 0].reshape(demand.shape)
        possible = np.clip(demand - unserved, 0.0, demand)
        # Where a kWh loses money, the plan sells no more than it must.
        required = np.minimum(program.terms.limits.min_coverage * demand, possible)
        return np.where(program.served_npv[:, None] < 0, required, possible)


@njit(inline="always")
def _lesser(
    one: tuple[float, float, float], other: tuple[float, float, float]
) -> tuple[float, float, float]:
    """The smaller of two values, with its slopes. Three selects, so that it vectorises."""
    first = one[0] <= other[0]
    return (
        one[0] if first else other[0],
        one[1] if first else other[1],
        one[2] if first else other[2],
    )


@njit(cache=True, nogil=True, error_model="numpy")
def _dispatch(
    sun: Floats,
    load: Floats,
    cases: Floats,
    charge_efficiency: float,
    discharge_efficiency: float,
    power_per_kwh: float,
    usable: float,
    start_charge: float,
) -> Floats:
    hours, lanes = sun.shape
    result = np.empty((len(cases), 3, lanes))
    stored, stored_pv, stored_battery = np.empty(lanes), np.empty(lanes), np.empty(lanes)
    short, short_pv, short_battery = np.empty(lanes), np.empty(lanes), np.empty(lanes)
    per_delivered = 1 / discharge_efficiency
    charge_limit = charge_efficiency * power_per_kwh
    for case in range(len(cases)):
        year, factor = int(cases[case, 0]), cases[case, 1]
        pv_kw, battery_kwh = cases[case, 2], cases[case, 3]
        for lane in range(lanes):
            stored_battery[lane] = start_charge * usable
            stored[lane] = start_charge * usable * battery_kwh
            stored_pv[lane] = short[lane] = short_pv[lane] = short_battery[lane] = 0.0
        for hour in range(hours):
            for lane in range(lanes):
                light = sun[hour, lane]
                net = light * pv_kw - factor * load[year, hour, lane]
                spare, spare_pv = (net if net > 0 else 0.0), (light if net > 0 else 0.0)
                lack, lack_pv = spare - net, spare_pv - light
                held = (stored[lane], stored_pv[lane], stored_battery[lane])
                offered = (charge_efficiency * spare, charge_efficiency * spare_pv, 0.0)
                room = (usable * battery_kwh - held[0], -held[1], usable - held[2])
                put = _lesser(
                    _lesser(offered, (charge_limit * battery_kwh, 0.0, charge_limit)), room
                )
                wanted = (per_delivered * lack, per_delivered * lack_pv, 0.0)
                drawn = _lesser(
                    _lesser(wanted, (power_per_kwh * battery_kwh, 0.0, power_per_kwh)), held
                )
                stored[lane] = held[0] + put[0] - drawn[0]
                stored_pv[lane] = held[1] + put[1] - drawn[1]
                stored_battery[lane] = held[2] + put[2] - drawn[2]
                short[lane] += lack - discharge_efficiency * drawn[0]
                short_pv[lane] += lack_pv - discharge_efficiency * drawn[1]
                short_battery[lane] -= discharge_efficiency * drawn[2]
        for lane in range(lanes):
            result[case, 0, lane] = short[lane]
            result[case, 1, lane] = short_pv[lane]
            result[case, 2, lane] = short_battery[lane]
    return result
