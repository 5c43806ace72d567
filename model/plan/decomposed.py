"""The fast engine: the master gains cuts from the dispatch kernel until none is violated."""

import numpy as np

from sunworth.model.arrays import Floats
from sunworth.model.errors import UnsoundResultError
from sunworth.model.plan.kernel import Dispatcher
from sunworth.model.plan.master import TOLERANCE, Master
from sunworth.model.plan.program import Plan, Program

_MAX_ROUNDS = 500
# The master's points lie on kinks, where slopes could mix two linear pieces and make a false
# cut. Cuts are taken a hair away, in a direction that no kink follows.
_OFF_THE_KINK = 1e-10 * np.array([np.pi, np.e])


def solve_decomposed(program: Program, first_builds: Floats | None = None) -> Plan:
    """`first_builds`, [2, period], fixes what is installed in some of the certain periods."""
    futures, probability = program.futures, program.scenarios.probability
    allowed = 1 - program.terms.limits.min_coverage
    dispatcher = Dispatcher(program)

    # A case is one year of one node. A node's cases are consecutive.
    period, future = futures.locate_nodes()
    node, year = np.nonzero(period[:, None] == program.period_of_year)
    first_case = np.searchsorted(node, np.arange(len(period)))
    factor = futures.demand_factor[future, period][node]
    demand_kwh = factor[:, None] * program.scenario_kwh[year]
    worth = np.add.reduceat(program.served_npv[year] * (demand_kwh @ probability), first_case)
    share_per_kwh = _divide(program.served_npv[year], worth[node])

    master = Master(program, worth)
    if first_builds is not None:
        master.fix_first(first_builds)
    for _ in range(_MAX_ROUNDS):
        capacity, assumed, bound = master.solve()
        point = capacity + _OFF_THE_KINK * (master.kw + capacity)
        unserved = dispatcher.measure_unserved(year, factor, point[node])

        share = np.add.reduceat(share_per_kwh[:, None] * (unserved @ probability), first_case)
        hopeful = np.flatnonzero(share[:, 0] > assumed + 2 * TOLERANCE)
        master.cut_unserved(hopeful, *_find_tangent(share[hopeful], point[hopeful]))

        # Required coverage: in each year that breaks it, a cut for the scenario that is worst.
        shares = _divide(unserved, demand_kwh[:, None])
        worst = shares[np.arange(len(node)), :, shares[:, 0].argmax(axis=1)]
        short = np.flatnonzero(worst[:, 0] > allowed + 2 * TOLERANCE)
        intercept, slopes = _find_tangent(worst[short], point[node[short]])
        master.cut_capacity(node[short], intercept - allowed, slopes)
        if not len(hopeful) and not len(short):
            break
    else:
        raise UnsoundResultError(f"No optimum in {_MAX_ROUNDS} rounds. Try --engine extensive.")

    installed = capacity[futures.node].transpose(0, 2, 1)
    return Plan(installed, dispatcher.measure_served(installed), bound)


def _find_tangent(value_and_slopes: Floats, point: Floats) -> tuple[Floats, Floats]:
    slopes = value_and_slopes[:, 1:]
    return value_and_slopes[:, 0] - (slopes * point).sum(axis=1), slopes


def _divide(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole != 0)
