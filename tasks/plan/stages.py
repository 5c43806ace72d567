"""The solve, and the cash flows that follow from it."""

import time
from typing import Any

import numpy as np
import pandas as pd

from sunworth.model.arrays import Floats
from sunworth.model.finance import present_value
from sunworth.model.plan.cash_flows import list_cash_flows, measure_cash_flows
from sunworth.model.plan.program import Plan, Program, build_program
from sunworth.model.plan.solve import Engine, solve_program, summarise_plan
from sunworth.model.plan.terms import Terms
from sunworth.model.plan.trace import trace_dispatch
from sunworth.tasks.bundle import Bundle, Output
from sunworth.tasks.scenarios import open_scenarios
from sunworth.tasks.stage import stage

_FREE_ENERGY_WORTH_A_WARNING = 0.02


def open_program(terms: Terms, scenarios: Bundle, load: Bundle) -> Program:
    return build_program(terms, open_scenarios(scenarios), np.array(load.facts["customers"], float))


def open_plan(program: Program, solved: Bundle) -> Plan:
    futures = len(program.futures.names)
    capacity = solved.table("build")[["pv_kw", "battery_kwh"]].to_numpy().reshape(futures, -1, 2)
    served_kwh = solved.table("energy")["served_kwh"].to_numpy()
    return Plan(
        capacity.transpose(0, 2, 1),
        served_kwh.reshape(futures, *program.scenario_kwh.shape),
        solved.facts["bound"],
    )


@stage("solve")
def solve_plan(terms: Terms, scenarios: Bundle, load: Bundle, engine: Engine) -> Output:
    program = open_program(terms, scenarios, load)
    started = time.perf_counter()
    plan = solve_program(program, engine)
    seconds = time.perf_counter() - started
    futures, added = program.futures, np.diff(plan.capacity, prepend=0.0)
    build = _flatten(
        ("future", "period"),
        pv_kw=plan.capacity[:, 0],
        battery_kwh=plan.capacity[:, 1],
        added_pv_kw=added[:, 0],
        added_battery_kwh=added[:, 1],
    )
    build.insert(1, "year", build.pop("period") * terms.horizon.years_per_period)
    energy = _flatten(
        ("future", "year", "scenario"),
        demand_kwh=futures.demand_factor[:, program.period_of_year, None] * program.scenario_kwh,
        served_kwh=plan.served_kwh,
    )
    npv = program.value_futures(plan.capacity, plan.served_kwh @ program.scenarios.probability)
    outcomes = _flatten(("future",), probability=futures.probability, npv=npv)
    outcomes.insert(1, "name", futures.names)
    summary = {
        "currency": terms.money.reported,
        **summarise_plan(program, plan),
        "futures": len(futures.names),
        "engine": engine,
        "solve_seconds": seconds,
    }
    return Output(
        {"build": build, "energy": energy, "futures": outcomes},
        {"summary": summary, "bound": plan.bound},
        warnings=_list_doubts(program, plan),
    )


@stage("cash flows")
def count_cash(terms: Terms, scenarios: Bundle, load: Bundle, solved: Bundle) -> Output:
    program = open_program(terms, scenarios, load)
    plan = open_plan(program, solved)
    lines = list_cash_flows(program, plan)
    expected = {name: program.futures.probability @ cash for name, cash in lines.items()}
    rate = terms.finance.real_discount_rate
    # The last year of the first period is the one that strains the first build most.
    year = min(terms.horizon.years_per_period, terms.horizon.years) - 1
    trace = trace_dispatch(
        terms.system,
        plan.capacity[0, 0, 0],
        plan.capacity[0, 1, 0],
        program.scenarios.pv_kw_per_kwp,
        program.futures.demand_factor[0, 0] * program.scenarios.load_kw[year],
    )
    return Output(
        {
            "cash_flows": _flatten(("future", "year"), **lines),
            "expected_cash_flows": _flatten(("year",), **expected),
            "dispatch": _flatten(("scenario", "window", "hour"), **trace),
        },
        {
            "measures": measure_cash_flows(expected, rate),
            "present_values": {name: present_value(cash, rate) for name, cash in expected.items()},
            "dispatch_year": year,
            "likeliest_scenario": program.scenarios.probability.argmax(),
        },
    )


def _flatten(axes: tuple[str, ...], **arrays: Floats) -> pd.DataFrame:
    """Make a long table of arrays of one shape, with a column that counts along each axis."""
    positions = np.indices(next(iter(arrays.values())).shape)
    columns: dict[str, Any] = {**dict(zip(axes, positions, strict=True)), **arrays}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def _list_doubts(program: Program, plan: Plan) -> list[str]:
    terms, doubts = program.terms, []
    if (program.served_npv < 0).any():
        doubts.append(
            f"In year {np.argmax(program.served_npv < 0)} a kWh costs more to sell than to leave "
            "unserved, so the plan sells only what limits.min_coverage requires. Check "
            "revenue.tariff_per_kwh and costs.operation_per_kwh, and their currencies."
        )
    battery = terms.system.battery
    free_kwh = (
        battery.start_charge
        * (1 - battery.min_charge)
        * program.scenarios.repeats.sum()
        * plan.capacity[:, 1, program.period_of_year].sum()
    )
    served_kwh = (plan.served_kwh @ program.scenarios.probability).sum()
    if served_kwh and free_kwh > _FREE_ENERGY_WORTH_A_WARNING * served_kwh:
        doubts.append(
            "The charge that each window starts with is free, and equals "
            f"{free_kwh / served_kwh:.0%} of the energy sold, so the NPV is too high. Lower "
            "system.battery.start_charge, or set scenarios.hours=8760."
        )
    if terms.finance.loan_share + program.futures.grant_share.max() > 1 + 1e-9:
        doubts.append("Where loan and grant together exceed a cost, the loan is cut to the rest.")
    return doubts
