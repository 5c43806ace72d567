"""Solving a program with either engine, and what its plan is worth."""

from typing import Literal

from sunworth.model.plan.program import Plan, Program
from sunworth.model.plan.risk import measure_cvar

Engine = Literal["decomposed", "extensive"]


def solve_program(program: Program, engine: Engine = "decomposed") -> Plan:
    # Each engine takes seconds to import.
    if engine == "extensive":
        from sunworth.model.plan.extensive import solve_extensive

        return solve_extensive(program)
    from sunworth.model.plan.decomposed import solve_decomposed

    return solve_decomposed(program)


def summarise_plan(program: Program, plan: Plan) -> dict[str, float]:
    probability = program.futures.probability
    served_kwh = plan.served_kwh @ program.scenarios.probability
    npv = program.value_futures(plan.capacity, served_kwh)
    objective = program.weigh(npv)
    demand_kwh = probability @ program.demand_kwh
    # An objective near zero is a difference of large sums, so it is no yardstick for the gap.
    at_stake = float(demand_kwh @ abs(program.served_npv) + probability @ abs(program.given_npv))
    return {
        "objective": objective,
        "expected_npv": float(probability @ npv),
        "cvar": measure_cvar(npv, probability, program.terms.risk.cvar_tail),
        "first_pv_kw": float(plan.capacity[0, 0, 0]),
        "first_battery_kwh": float(plan.capacity[0, 1, 0]),
        "coverage": float((probability @ served_kwh).sum() / (demand_kwh.sum() or 1.0)),
        "gap": abs(plan.bound - objective) / (max(abs(objective), 0.1 * at_stake) or 1.0),
    }
