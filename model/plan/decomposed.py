"""The fast engine: the master gains cuts from the dispatch kernel until none is violated."""

import time

import numpy as np

from sunworth.model.arrays import Floats
from sunworth.model.errors import UnsoundResultError
from sunworth.model.plan.cut_book import CutBook
from sunworth.model.plan.diagnosis import explain_failure
from sunworth.model.plan.dispatcher import choose_sales
from sunworth.model.plan.groups import Groups, divide
from sunworth.model.plan.master import TOLERANCE, Master, Proposal
from sunworth.model.plan.program import GAP, Plan, Program

_MAX_ROUNDS = 1000
_DEEP = 0.2


def solve_decomposed(
    program: Program, first_builds: Floats | None = None, book: CutBook | None = None
) -> Plan:
    search = Search(program, book or CutBook())
    if first_builds is not None:
        search.master.fix_first(first_builds)
    if (best := search.converge()) is None:
        raise explain_failure(program, search.master.status)
    bound = best.objective
    if program.is_integer:
        best, bound = _choose_integers(search, bound)
    capacity = best.added[program.futures.node].swapaxes(1, 2).cumsum(axis=2)
    unserved = search.dispatcher.measure_plan(program, capacity) @ program.season_repeats
    cut_short = bound - best.objective > GAP / 2 * program.size_up(0.0)
    return Plan(capacity, choose_sales(program, unserved), bound, cut_short)


class Search:
    """A master, and the cuts that bring it to its optimum."""

    def __init__(self, program: Program, book: CutBook) -> None:
        self.program, self._book, self._groups = program, book, Groups.of(program)
        self.dispatcher = book.open(program, self._groups)
        self.master = Master(program, self._groups, self.dispatcher.mean_kw)
        # The yardstick of the gap is at least a tenth of what the groups are worth.
        self._allowed = max(GAP / 40 / (1 + program.terms.risk.cvar_weight), 2 * TOLERANCE)

    def converge(self) -> Proposal | None:
        """Give the master's optimum once its cuts are true there, or None if it has none."""
        depth = 0.0
        for _ in range(_MAX_ROUNDS):
            if (proposal := self.master.solve()) is None:
                return None
            # Known cuts cost next to nothing, and do while they cut nearly as deep as the last.
            known = self._book.look_up(proposal.working)
            if self._measure_excess(known, proposal).sum() > _DEEP * depth:
                depth = self._cut_unserved(known, proposal)
                continue
            depth, breaks_coverage = self._cut_afresh(proposal)
            if not depth and not breaks_coverage:
                return proposal
        raise UnsoundResultError(f"No optimum in {_MAX_ROUNDS} rounds. Try --engine extensive.")

    def _cut_afresh(self, proposal: Proposal) -> tuple[float, bool]:
        program, cases = self.program, self.program.cases
        point = proposal.working[self._groups.of_case]
        unserved = self.dispatcher.measure_unserved(cases.year, cases.demand_factor, point)
        expected = program.scenarios.probability @ unserved @ program.season_repeats
        depth = self._cut_unserved(self._book.write(expected, proposal.working), proposal)
        return depth, bool(program.terms.limits.min_coverage) and self._cut_coverage(
            unserved, point
        )

    def _measure_excess(self, cuts: Floats, proposal: Proposal) -> Floats:
        share = cuts[:, 0] + (cuts[:, 1:] * proposal.working).sum(axis=1)
        excess = share - proposal.unserved_share
        return np.where(excess > self._allowed, excess, 0.0)

    def _cut_unserved(self, cuts: Floats, proposal: Proposal) -> float:
        excess = self._measure_excess(cuts, proposal)
        hopeful = np.flatnonzero(excess)
        self.master.cut_unserved(hopeful, cuts[hopeful, 0], cuts[hopeful, 1:])
        return float(excess.sum())

    def _cut_coverage(self, unserved: Floats, point: Floats) -> bool:
        """In each year that misses the required coverage, cut for the scenario that is worst."""
        program, cases = self.program, self.program.cases
        demand_kwh = cases.demand_factor[:, None] * program.season_kwh.sum(axis=2)[cases.year]
        shares = divide(unserved @ program.scenarios.repeats, demand_kwh[:, None])
        worst = shares[np.arange(len(shares)), :, shares[:, 0].argmax(axis=1)]
        excess, slopes = worst[:, 0] - (1 - program.terms.limits.min_coverage), worst[:, 1:]
        short = np.flatnonzero(excess > 2 * TOLERANCE)
        intercept = excess - (slopes * point).sum(axis=1)
        self.master.cut_capacity(self._groups.of_case[short], intercept[short], slopes[short])
        return bool(len(short))


def _choose_integers(search: Search, bound: float) -> tuple[Proposal, float]:
    """Choose whole numbers on the cuts so far, make the cuts true there, and choose again."""
    program, master = search.program, search.master
    deadline = time.monotonic() + program.terms.limits.search_seconds
    gap = GAP / 2 * program.size_up(0.0)
    best: Proposal | None = None
    while best is None or (bound - best.objective > gap and time.monotonic() < deadline):
        seconds = max(deadline - time.monotonic(), program.terms.limits.search_seconds / 2) / 2
        if (found := master.choose_integers(gap / 2, seconds)) is None:
            raise explain_failure(program, master.status)
        bound = min(bound, found)
        proposal = search.converge()
        if proposal and (best is None or proposal.objective > best.objective):
            best = proposal
    return best, bound
