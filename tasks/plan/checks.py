"""The checks that a plan and its cash flows must pass before anyone sees them."""

import numpy as np
import pandas as pd

from sunworth.model.finance import discount
from sunworth.model.plan.program import GAP
from sunworth.model.plan.terms import Terms
from sunworth.tasks.bundle import Bundle, Output
from sunworth.tasks.checks import Suite, between, run_suites, sums_to
from sunworth.tasks.plan.stages import open_plan, open_program
from sunworth.tasks.stage import stage

_SLACK = 1e-6


@stage("check plan")
def check_plan(terms: Terms, solved: Bundle) -> Output:
    energy = solved.table("energy").groupby(["future", "year", "scenario"]).sum()
    energy = energy[energy["demand_kwh"] > 0]
    energy["coverage"] = energy["served_kwh"] / energy["demand_kwh"]
    build = solved.table("build").set_index(["future", "year"])
    build["least_added"] = build[["added_pv_kw", "added_battery_kwh"]].min(axis=1)
    on_build = [between("Capacity is never taken away", "least_added", -1e-4)]
    if (land := terms.limits.max_pv_kw) is not None:
        on_build.append(
            between("The PV fits the land", "pv_kw", None, land * (1 + _SLACK) + _SLACK)
        )
    covered = between(
        "Every year serves what is required, and no more than is demanded",
        "coverage",
        terms.limits.min_coverage - _SLACK,
        1 + _SLACK,
    )
    proof = pd.DataFrame([solved.facts["summary"]])
    optimal = between("The plan is proven optimal to one part in a million", "gap", 0, GAP)
    if solved.facts["cut_short"]:
        proof["headroom"] = solved.facts["bound"] - proof["objective"]
        optimal = between("The plan is worth no more than the solver's bound", "headroom", 0)
    weighted = sums_to("The futures' probabilities sum to 1", "probability", 1, 1e-9)
    return run_suites(
        Suite("energy served (future, year, scenario)", energy, [covered]),
        Suite("build (future, year)", build, on_build),
        Suite("futures", solved.table("futures"), [weighted]),
        Suite("solver", proof, [optimal]),
    )


@stage("check cash flows")
def check_cash(
    terms: Terms, scenarios: Bundle, load: Bundle, solved: Bundle, cash: Bundle
) -> Output:
    flows = cash.table("expected_cash_flows").set_index("year")
    finance, years = terms.finance, flows.index.to_numpy()
    flows["present_value"] = flows["before_financing"] * discount(finance.real_discount_rate, years)
    loans = flows["loan_drawn"] + flows["loan_repaid"]
    flows["loan_value"] = loans * discount(finance.real_loan_rate, years)
    tolerance = 1e-9 * (1 + flows.abs().to_numpy().sum())
    on_flows = [
        sums_to(
            "Cash flows before financing discount to the expected NPV",
            "present_value",
            solved.facts["summary"]["expected_npv"],
            tolerance,
        ),
        sums_to("Loan payments discount to the sums borrowed", "loan_value", 0, tolerance),
    ]

    program = open_program(terms, scenarios, load)
    year, battery = cash.facts["dispatch_year"], terms.system.battery
    plan, hours = open_plan(program, solved), cash.table("dispatch")
    totals = hours.groupby(["scenario", "window"]).sum()
    left_kwh = hours.groupby(["scenario", "window"])["stored_kwh"].last()
    battery_kwh = program.find_working(plan.capacity)[0, year, 1]
    start_kwh = battery.start_charge * (1 - battery.min_charge) * battery_kwh
    sold_kwh = totals["load_kw"] - totals["unserved_kw"]
    lost_kwh = (1 - battery.charge_efficiency) * totals["charged_kw"]
    lost_kwh += (1 / battery.discharge_efficiency - 1) * totals["from_battery_kw"]
    surplus = totals["solar_kw"] + start_kwh - sold_kwh - lost_kwh - totals["spilled_kw"] - left_kwh
    totals["imbalance"] = surplus / (1 + totals["load_kw"])
    balanced = between(
        "Energy balances: solar is sold, lost, spilled or stored", "imbalance", -_SLACK, _SLACK
    )
    possible_kwh = sold_kwh.unstack().to_numpy() @ program.season_repeats
    excess = (plan.served_kwh[0, year] - possible_kwh) / np.maximum(possible_kwh, 1.0)
    replayed = between(
        "An hour-by-hour replay of the first build delivers what the plan sells",
        "excess",
        None,
        10 * _SLACK,
    )
    return run_suites(
        Suite("cash flows", flows, on_flows),
        Suite("dispatch (scenario, window)", totals, [balanced]),
        Suite("sales by scenario", pd.DataFrame({"excess": excess.max(axis=1)}), [replayed]),
    )
