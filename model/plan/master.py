"""The small program that holds the tree, the money and CVaR, kept warm in HiGHS."""

import highspy
import numpy as np

from sunworth.model.arrays import Floats, Ints
from sunworth.model.calendar import HOURS_PER_YEAR
from sunworth.model.plan.diagnosis import explain_failure
from sunworth.model.plan.program import Program

TOLERANCE = 1e-9


class Master:
    """Each node has three columns: PV, battery, and the share of its demand's worth unserved.

    Capacity is counted in mean loads and money in its largest coefficient, so that the same
    tolerances suit a kiosk priced in dollars and a town priced in shillings.
    """

    def __init__(self, program: Program, node_worth: Floats) -> None:
        """`node_worth` is the present value of serving all of each node's demand."""
        self._program = program
        node, probability = program.futures.node, program.futures.probability
        limits, risk = program.terms.limits, program.terms.risk
        self.kw = float(program.scenario_kwh.mean()) / HOURS_PER_YEAR
        self._nodes = len(node_worth)
        # What a future pays for holding capacity in a period is the cost of adding it then,
        # less the cost of adding it one period later.
        holding = -np.diff(program.added_npv, append=0.0) * self.kw
        slopes = np.concatenate([holding, -node_worth[node][:, None]], axis=1)
        slopes = slopes.reshape(len(node), -1)
        columns = (3 * node[:, None] + np.arange(3)[:, None]).reshape(len(node), -1)
        self._money = float(np.abs(slopes).max()) or 1.0
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("primal_feasibility_tolerance", TOLERANCE)
        highs.setOptionValue("dual_feasibility_tolerance", TOLERANCE)
        highs.setOptionValue("small_matrix_value", 1e-12)
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        land = np.inf if limits.max_pv_kw is None else limits.max_pv_kw / self.kw
        self._add_columns(
            np.bincount(columns.ravel(), (probability[:, None] * slopes).ravel()) / self._money,
            0.0,
            np.tile([land, np.inf, 1 - limits.min_coverage], self._nodes),
        )
        all_served = program.given_npv + node_worth[node].sum(axis=1)
        highs.changeObjectiveOffset(float(probability @ all_served) / self._money)
        links = np.unique(np.column_stack([node[:, 1:].ravel(), node[:, :-1].ravel()]), axis=0)
        for capacity in range(2):
            self._add_rows(3 * links + capacity, np.tile([1.0, -1.0], (len(links), 1)), 0.0)
        if risk.cvar_weight:
            # Rockafellar and Uryasev: a threshold, and each future's shortfall below it.
            threshold, ones = 3 * self._nodes, np.ones((len(node), 1))
            self._add_columns(np.array([risk.cvar_weight]), -np.inf, np.inf)
            self._add_columns(-risk.cvar_weight * probability / risk.cvar_tail, 0.0, np.inf)
            shortfall = threshold + 1 + np.arange(len(node))
            self._add_rows(
                np.column_stack([columns, np.full(len(node), threshold), shortfall]),
                np.hstack([slopes / self._money, -ones, ones]),
                -all_served / self._money,
            )

    def solve(self) -> tuple[Floats, Floats, float]:
        """Give capacity [node, 2], each node's unserved share, and the bound on the objective."""
        highs = self._highs
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            # A warm basis can go stale numerically; only a cold start's verdict is believed.
            highs.clearSolver()
            highs.run()
        if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise explain_failure(self._program, highs.modelStatusToString(status))
        values = np.array(highs.getSolution().col_value[: 3 * self._nodes]).reshape(-1, 3)
        capacity = np.maximum(values[:, :2], 0.0) * self.kw
        return capacity, values[:, 2], highs.getObjectiveValue() * self._money

    def fix_first(self, capacity: Floats) -> None:
        """Fix the capacity, [2, period], of the first periods, which all futures share."""
        nodes = self._program.futures.node[0, : capacity.shape[1]]
        columns = (3 * nodes[:, None] + np.arange(2)).ravel().astype(np.int32)
        values = capacity.T.ravel() / self.kw
        self._highs.changeColsBounds(len(columns), columns, values, values)

    def cut_unserved(self, nodes: Ints, intercept: Floats, slopes: Floats) -> None:
        """Require: unserved share ≥ intercept + slopes · capacity."""
        values = np.column_stack([-slopes * self.kw, np.ones(len(nodes))])
        self._add_rows(3 * nodes[:, None] + np.arange(3), values, intercept)

    def cut_capacity(self, nodes: Ints, intercept: Floats, slopes: Floats) -> None:
        """Require: 0 ≥ intercept + slopes · capacity."""
        self._add_rows(3 * nodes[:, None] + np.arange(2), -slopes * self.kw, intercept)

    def _add_columns(self, gain: Floats, lower: float, upper: Floats | float) -> None:
        count, none = len(gain), np.empty(0, dtype=np.int32)
        bounds = np.full(count, lower), np.full(count, upper)
        self._highs.addCols(count, gain, *bounds, 0, none, none, np.empty(0))

    def _add_rows(self, columns: Ints, values: Floats, lower: Floats | float) -> None:
        count, width = columns.shape
        starts = width * np.arange(count, dtype=np.int32)
        bounds = np.full(count, lower), np.full(count, np.inf)
        indices = columns.ravel().astype(np.int32)
        self._highs.addRows(count, *bounds, columns.size, starts, indices, values.ravel())
