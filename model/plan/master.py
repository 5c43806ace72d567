"""The small program that holds the tree, the money and CVaR, kept warm in HiGHS."""

from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import ArrayLike

from sunworth.model.arrays import Floats, Ints
from sunworth.model.plan.groups import Groups
from sunworth.model.plan.order_limits import limit_orders
from sunworth.model.plan.orders import list_units
from sunworth.model.plan.program import Program

TOLERANCE = 1e-9
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": TOLERANCE,
    "mip_feasibility_tolerance": 1e-8,
    "mip_rel_gap": 0.0,
    "small_matrix_value": 1e-12,
}


@dataclass(frozen=True)
class Proposal:
    """The master's optimum, given the cuts so far."""

    added: Floats
    """[node, 2]."""
    working: Floats
    """[group, 2]: the capacity that the group's hours see."""
    unserved_share: Floats
    """[group]: of its demand's worth, as far as the cuts know."""
    objective: float


class Master:
    """Its columns are each node's orders, and each group's working capacity and unserved share.

    Capacity is counted in mean loads and money in its largest coefficient, so that the same
    tolerances suit a kiosk priced in dollars and a town priced in shillings.
    """

    def __init__(self, program: Program, groups: Groups, mean_kw: float) -> None:
        self._program, self._kw = program, mean_kw
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        futures = program.futures
        self._period, future = futures.locate_nodes()
        self._path = futures.node[future]
        running = futures.running[future, self._period] > 0
        most = np.where(running[:, None], np.inf, np.zeros(len(program.offers.capacity)))
        self._orders = self._add_columns(most.shape, upper=most)
        self._working = self._add_columns((len(groups.node), 2), lower=-np.inf)
        self._unserved = self._add_columns((len(groups.node),))
        self._integers = np.empty(0, dtype=np.int32)
        self._integer_limits = np.empty(0)
        self._add_capacity(groups)
        columns = [self._orders[futures.node].swapaxes(1, 2), self._unserved[groups.of_future]]
        gains = [program.added_npv * mean_kw, -groups.worth[groups.of_future]]
        if program.has_choices:
            columns.append(self._add_choices()[futures.node])
            gains.append(program.built_npv)
        self._add_objective(_flatten(columns), _flatten(gains), groups.best_npv)

    @property
    def status(self) -> str:
        return str(self._highs.modelStatusToString(self._highs.getModelStatus()))

    def solve(self) -> Proposal | None:
        """Solve with whole numbers relaxed, or fixed as last chosen. None means no optimum."""
        highs = self._highs
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            # A warm basis can go stale numerically; only a cold start's verdict is believed.
            highs.clearSolver()
            highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        values = np.array(highs.getSolution().col_value)
        sizes = values.clip(min=0.0) * self._kw
        return Proposal(
            sizes[self._orders] @ np.eye(2)[self._program.offers.capacity],
            sizes[self._working],
            values[self._unserved],
            highs.getObjectiveValue() * self._money,
        )

    def choose_integers(self, gap: float, seconds: float) -> float | None:
        """Solve in whole numbers and fix them. Give the bound, or None if there is no plan."""
        highs, columns, count = self._highs, self._integers, len(self._integers)
        highs.changeColsBounds(count, columns, np.zeros(count), self._integer_limits)
        highs.changeColsIntegrality(count, columns, np.ones(count, dtype=np.uint8))
        for name, value in (("mip_abs_gap", gap / self._money), ("presolve", "on")):
            highs.setOptionValue(name, value)
        highs.setOptionValue("time_limit", seconds)
        highs.run()
        info = highs.getInfo()
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return None
        bound = info.mip_dual_bound * self._money
        chosen = np.array(highs.getSolution().col_value)[columns].round()
        highs.changeColsIntegrality(count, columns, np.zeros(count, dtype=np.uint8))
        highs.changeColsBounds(count, columns, chosen, chosen)
        for name, value in (("time_limit", np.inf), ("presolve", "off")):
            highs.setOptionValue(name, value)
        return float(bound)

    def fix_first(self, capacity: Floats) -> None:
        """Fix the capacity, [2, period], of the first periods, which all futures share."""
        nodes = self._program.futures.node[0, : capacity.shape[1]]
        columns = self._orders[nodes].ravel()
        values = self._program.offers.split(capacity).T.ravel() / self._kw
        self._highs.changeColsBounds(len(columns), columns, values, values)

    def cut_unserved(self, groups: Ints, intercept: Floats, slopes: Floats) -> None:
        """Require: unserved share ≥ intercept + slopes · working capacity."""
        columns = np.column_stack([self._working[groups], self._unserved[groups]])
        values = np.column_stack([-slopes * self._kw, np.ones(len(groups))])
        self._add_rows(columns, values, intercept)

    def cut_capacity(self, groups: Ints, intercept: Floats, slopes: Floats) -> None:
        """Require: 0 ≥ intercept + slopes · working capacity."""
        self._add_rows(self._working[groups], -slopes * self._kw, intercept)

    def _add_capacity(self, groups: Groups) -> None:
        program, nodes = self._program, np.arange(len(self._period))
        so_far = np.arange(self._path.shape[1]) <= self._period[:, None]

        def total(capacity: int, nodes: Ints, share: Floats) -> tuple[Ints, Floats]:
            orders = self._orders[:, program.offers.capacity == capacity][self._path[nodes]]
            return orders, np.broadcast_to(share[..., None], orders.shape)

        def equate(columns: Ints, scale: float, orders: Ints, share: Floats) -> None:
            values = _flatten([share, np.full(len(columns), -scale)])
            self._add_rows(_flatten([orders, columns]), values, 0.0, 0.0)

        for capacity, unit in enumerate(list_units(program.terms)):
            share = program.working_share[capacity][:, groups.year].T
            equate(self._working[:, capacity], 1.0, *total(capacity, groups.node, share))
            if unit:
                # Totals branch better than additions, since each node's is nearly its own affair.
                count = self._add_integers(np.full(len(nodes), np.inf))
                equate(count, unit / self._kw, *total(capacity, nodes, 1.0 * so_far))
        if (land := program.terms.limits.max_pv_kw) is not None:
            last = np.unique(self._path[:, -1])
            orders, share = total(0, last, 1.0 * so_far[last])
            self._add_rows(_flatten([orders]), _flatten([share]), -np.inf, land / self._kw)

    def _add_choices(self) -> Ints:
        """Add whether each node builds, and which offer it takes. Give the former's columns."""
        offers, most = self._program.offers, limit_orders(self._program) / self._kw
        builds = self._add_integers(np.ones(len(most)))
        taken = self._add_integers(np.ones(most.shape))
        pairs = np.column_stack([self._orders.ravel(), taken.ravel()])
        least, ones = np.broadcast_to(offers.least / self._kw, most.shape), np.ones(most.size)
        self._add_rows(pairs, np.column_stack([-ones, most.ravel()]), 0.0)
        self._add_rows(pairs, np.column_stack([ones, -least.ravel()]), 0.0)
        for capacity in range(2):
            rivals = taken[:, offers.capacity == capacity]
            values = _flatten([np.ones(len(builds)), -np.ones(rivals.shape)])
            self._add_rows(_flatten([builds, rivals]), values, 0.0, 0.0)
        return builds

    def _add_objective(self, columns: Ints, gains: Floats, constant: Floats) -> None:
        """A future's NPV is its `constant`, plus its row of `gains` times those `columns`."""
        risk, probability = self._program.terms.risk, self._program.futures.probability
        self._money = money = float(np.abs(gains).max()) or 1.0
        expected = np.bincount(columns.ravel(), (probability[:, None] * gains).ravel()) / money
        count = len(expected)
        self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), expected)
        self._highs.changeObjectiveOffset(float(probability @ constant) / money)
        if risk.cvar_weight:
            # Rockafellar and Uryasev: a threshold, and each future's shortfall below it.
            threshold = self._add_columns((1,), risk.cvar_weight, lower=-np.inf)
            loss = -risk.cvar_weight * probability / risk.cvar_tail
            shortfall, ones = self._add_columns(loss.shape, loss), np.ones(len(loss))
            self._add_rows(
                _flatten([columns, np.repeat(threshold, len(loss)), shortfall]),
                _flatten([gains / money, -ones, ones]),
                -constant / money,
            )

    def _add_integers(self, most: Floats) -> Ints:
        columns = self._add_columns(most.shape, upper=most)
        self._integers = np.append(self._integers, columns)
        self._integer_limits = np.append(self._integer_limits, most)
        return columns

    def _add_columns(
        self,
        shape: tuple[int, ...],
        gain: ArrayLike = 0.0,
        lower: float = 0.0,
        upper: ArrayLike = np.inf,
    ) -> Ints:
        first, none = self._highs.getNumCol(), np.empty(0, dtype=np.int32)
        arrays = [np.full(shape, one, dtype=float).ravel() for one in (gain, lower, upper)]
        self._highs.addCols(len(arrays[0]), *arrays, 0, none, none, np.empty(0))
        return first + np.arange(len(arrays[0]), dtype=np.int32).reshape(shape)

    def _add_rows(
        self, columns: Ints, values: Floats, lower: Floats | float, upper: float = np.inf
    ) -> None:
        if count := len(columns):
            starts = columns.shape[1] * np.arange(count, dtype=np.int32)
            bounds = np.full(count, lower), np.full(count, upper)
            self._highs.addRows(
                count, *bounds, columns.size, starts, columns.ravel(), values.ravel()
            )


def _flatten(parts: list[np.ndarray]) -> np.ndarray:
    """Set arrays side by side, as rows along their first axis."""
    return np.hstack([part.reshape(len(part), -1) for part in parts])
