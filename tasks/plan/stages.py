"""The solve, and the cash flows that follow from it."""

import time

import numpy as np

from sunworth.model.finance import present_value
from sunworth.model.plan.cash_flows import list_cash_flows, measure_cash_flows
from sunworth.model.plan.program import Plan, Program, build_program
from sunworth.model.plan.solve import Engine, choose_engine, solve_program, summarise_plan
from sunworth.model.plan.terms import Terms
from sunworth.model.plan.trace import trace_dispatch
from sunworth.tasks.bundle import Bundle, Output
from sunworth.tasks.frames import flatten
from sunworth.tasks.plan.doubts import list_doubts
from sunworth.tasks.scenarios import open_scenarios
from sunworth.tasks.stage import stage


def open_program(terms: Terms, scenarios: Bundle, load: Bundle) -> Program:
    return build_program(terms, open_scenarios(scenarios), np.array(load.facts["customers"], float))


def open_plan(program: Program, solved: Bundle) -> Plan:
    futures = len(program.futures.names)
    capacity = solved.table("build")[["pv_kw", "battery_kwh"]].to_numpy().reshape(futures, -1, 2)
    served_kwh = solved.table("energy")["served_kwh"].to_numpy()
    return Plan(
        capacity.transpose(0, 2, 1),
        served_kwh.reshape(futures, *program.season_kwh.shape),
        solved.facts["bound"],
    )


@stage("solve")
def solve_plan(terms: Terms, scenarios: Bundle, load: Bundle, engine: Engine) -> Output:
    program = open_program(terms, scenarios, load)
    started = time.perf_counter()
    plan = solve_program(program, engine)
    seconds = time.perf_counter() - started
    futures, added = program.futures, np.diff(plan.capacity, prepend=0.0)
    build = flatten(
        ("future", "period"),
        pv_kw=plan.capacity[:, 0],
        battery_kwh=plan.capacity[:, 1],
        added_pv_kw=added[:, 0],
        added_battery_kwh=added[:, 1],
        diesel_kw=program.diesel_kw,
    )
    build["running"] = futures.running.ravel() > 0
    build.insert(1, "year", build.pop("period") * terms.horizon.years_per_period)
    energy = flatten(
        ("future", "year", "scenario", "season"),
        demand_kwh=futures.demand_factor[:, program.period_of_year, None, None]
        * program.season_kwh,
        served_kwh=plan.served_kwh,
    )
    npv = program.value_futures(plan.capacity, plan.served_kwh)
    outcomes = flatten(("future",), probability=futures.probability, npv=npv)
    outcomes.insert(1, "name", futures.names)
    summary = {
        "currency": terms.money.reported,
        **summarise_plan(program, plan),
        "futures": len(futures.names),
        "connections": program.customers.max(),
        "engine": choose_engine(program, engine),
        "solve_seconds": seconds,
    }
    return Output(
        {"build": build, "energy": energy, "futures": outcomes},
        {"summary": summary, "bound": plan.bound, "cut_short": plan.cut_short},
        warnings=list(list_doubts(program, plan)),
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
    pv_kw, battery_kwh = program.find_working(plan.capacity)[0, year]
    trace = trace_dispatch(
        terms.system,
        pv_kw,
        battery_kwh,
        program.scenarios.pv_kw_per_kwp,
        program.futures.demand_factor[0, 0] * program.scenarios.load_kw[year],
    )
    return Output(
        {
            "cash_flows": flatten(("future", "year"), **lines),
            "expected_cash_flows": flatten(("year",), **expected),
            "dispatch": flatten(("scenario", "window", "hour"), **trace),
        },
        {
            "measures": measure_cash_flows(expected, rate),
            "present_values": {name: present_value(cash, rate) for name, cash in expected.items()},
            "dispatch_year": year,
            "likeliest_scenario": program.scenarios.probability.argmax(),
        },
    )
