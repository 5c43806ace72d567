import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sunworth.model.errors import InputError
from sunworth.model.finance import present_value
from sunworth.model.plan.cash_flows import list_cash_flows
from sunworth.model.plan.kernel import Dispatcher
from sunworth.model.plan.money import count_joining
from sunworth.model.plan.program import build_program
from sunworth.model.plan.risk import measure_cvar
from sunworth.model.plan.solve import solve_program, summarise_plan
from sunworth.model.plan.terms import Terms
from sunworth.model.plan.trace import trace_dispatch
from sunworth.model.plan.trust import value_uncertainty
from sunworth.model.scenarios.scenario_set import ScenarioSet
from sunworth.model.site.parse import parse_site
from sunworth.tasks.site_file import load_site

KNOWN = Path(__file__).parents[1] / "data" / "known-answer"
ANSWERS = json.loads((KNOWN / "expected.json").read_text())
ENGINES = ["decomposed", "extensive"]


def known_program(*changes):
    site = load_site(KNOWN, changes)
    hours = (site.scenarios.start_hour + np.arange(72)) % 24
    pv = pd.read_csv(KNOWN / "pv.csv").pv_kw_per_kwp.to_numpy()[hours]
    load = pd.read_csv(KNOWN / "load.csv").load_kw.to_numpy()[hours]
    load = 1.07 ** np.arange(15)[:, None, None, None] * load
    scenarios = ScenarioSet(np.ones(1), np.array([8760 / 72]), pv[None, None], load)
    return build_program(Terms.of(site), scenarios, np.interp(range(15), [0, 10], [80, 140]))


def random_program(seed):
    rng = np.random.default_rng(seed)
    uniform, periods, step = rng.uniform, int(rng.integers(1, 4)), int(rng.integers(1, 3))
    years, unit = periods * step, 10 ** uniform(0, 4)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def asset(per, cost):
        return {"cost": unit * cost, "per": per, "life_years": pick(1, 3, 10), "imported": True}

    def outcome(probability):
        return {
            "probability": probability,
            "demand_factor": [1, *(pick(0, uniform(0.3, 2), 1) for _ in range(periods - 1))],
            "exchange_change_per_year": uniform(-0.1, 0.1),
        }

    coverage = pick(0, 0, 0.6, 0.97)
    site = {
        "horizon": {
            "years": years,
            "years_per_period": step,
            "certain_periods": pick(1, 1, periods),
        },
        "system": {
            "battery": {
                "charge_efficiency": pick(1, uniform(0.7, 1)),
                "discharge_efficiency": pick(1, uniform(0.7, 1)),
                "power_per_kwh": pick(0.03, 0.1, 1),
                "min_charge": pick(0, 0.3),
                "start_charge": pick(0.2, 1) if coverage else pick(0, 0.01, 1),
            }
        },
        "assets": {
            "panels": asset("pv_kw", pick(100, 300, 1e4)),
            "cells": asset("battery_kwh", pick(20, 60, 1e4)),
            "lines": asset("customer", 50),
        },
        "costs": {"operation_per_kwh": [unit * pick(0.02, 0.02, 0.9) for _ in range(periods)]},
        "revenue": {"tariff_per_kwh": unit * uniform(0.2, 0.6)},
        "finance": {"discount_rate": uniform(0.03, 0.2), "tax_rate": 0.3, "grant_share": 0.2},
        "risk": {"cvar_weight": pick(0, 0.5, 3), "cvar_tail": uniform(0.05, 0.9)},
        "limits": {"min_coverage": coverage, "max_pv_kw": pick(None, None, 0, 15)},
        "futures": {"luck": {"a": outcome(0.2), "b": outcome(0.3), "c": outcome(0.5)}},
    }
    windows, hours = pick(1, 2), np.arange(24) + pick(0, 8)
    daylight = np.maximum(np.sin((hours - 6) * np.pi / 12), 0).round(6)
    scenarios = ScenarioSet(
        np.array([0.3, 0.7]),
        365 * rng.dirichlet(np.full(windows, 5)),
        daylight * uniform(0.2, 1, (2, windows, 24)),
        rng.integers(0, 9, (years, 2, windows, 24)).astype(float),
    )
    return build_program(Terms.of(parse_site(site)), scenarios, uniform(5, 30, years))


def appraise(program, engine="decomposed"):
    return summarise_plan(program, solve_program(program, engine))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("answer", ANSWERS, ids=lambda answer: " ".join(answer["set"]))
def test_known_answers(answer, engine):
    found = appraise(known_program(*answer["set"]), engine)
    assert found["objective"] == pytest.approx(answer["objective"], rel=1e-6)
    for key in ("expected_npv", "cvar", "first_pv_kw", "first_battery_kwh"):
        assert found[key] == pytest.approx(answer[key], rel=1e-3)
    assert found["gap"] < 1e-6


@pytest.mark.parametrize("seed", range(30))
def test_engines_agree_on_random_sites(seed):
    program = random_program(seed)
    fast = appraise(program)
    assert fast["objective"] == pytest.approx(appraise(program, "extensive")["objective"], rel=1e-6)
    assert fast["gap"] < 1e-6


@pytest.mark.parametrize("seed", range(10))
def test_kernel_matches_the_plain_dispatch_and_its_cuts_hold_everywhere(seed):
    program = random_program(seed)
    scenarios = program.scenarios
    sizes = np.random.default_rng(seed).uniform(0, 1, (30, 2)) ** 3 * [60, 200]
    found = Dispatcher(program).measure_unserved(np.zeros(30, int), np.ones(30), sizes)
    trace = trace_dispatch(
        program.terms.system, *sizes[0], scenarios.pv_kw_per_kwp, scenarios.load_kw[0]
    )
    assert found[0, 0] == pytest.approx(trace["unserved_kw"].sum(-1) @ scenarios.repeats, abs=1e-6)
    for size, cut in zip(sizes, found, strict=True):
        assert (cut[0] + (sizes - size) @ cut[1:] <= found[:, 0] + 1e-6).all()


def test_cash_flows_discount_to_the_published_npv_and_loans_are_repaid():
    program = known_program("finance.loan_years=8")
    lines = list_cash_flows(program, solve_program(program))
    npv = program.futures.probability @ present_value(lines["before_financing"], 1.17 / 1.05 - 1)
    assert npv == pytest.approx(ANSWERS[0]["expected_npv"], rel=1e-6)
    loan = lines["loan_drawn"] + lines["loan_repaid"]
    assert lines["loan_drawn"][0, 0] == pytest.approx(0.25 * (30_000 - lines["assets"][0, 0]))
    assert present_value(loan, 1.14 / 1.05 - 1) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("engine", ENGINES)
def test_an_unbounded_plan_names_the_asset_and_the_mend_works(engine):
    # In period 1 the mean grant is only 74%, as one outcome has its own.
    with pytest.raises(InputError, match=r"assets.panels: .*period 2.*depreciate_net_of_grants"):
        appraise(known_program("finance.grant_share=0.97"), engine)
    mended = known_program("finance.grant_share=0.97", "finance.depreciate_net_of_grants=true")
    assert appraise(mended, engine)["expected_npv"] > ANSWERS[0]["expected_npv"]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("change", "cause"),
    [("limits.max_pv_kw=10", "at most 10 kW"), ("scenarios.start_hour=19", "starts empty")],
)
def test_an_infeasible_plan_names_its_cause(engine, change, cause):
    program = known_program("limits.min_coverage=0.99", "system.battery.start_charge=0", change)
    with pytest.raises(InputError, match=cause):
        appraise(program, engine)


def test_customers_who_return_do_not_join_twice():
    assert count_joining(np.array([10.0, 6, 9, 14])).tolist() == [10, 0, 0, 4]


def test_cvar_splits_the_future_at_the_edge_of_the_tail():
    cvar = measure_cvar(np.array([50.0, -100, 0]), np.array([0.6, 0.1, 0.3]), 0.25)
    assert cvar == pytest.approx(-40)


def test_foresight_beats_the_stochastic_plan_which_beats_the_mean_plan():
    customers = np.interp(range(15), [0, 10], [80, 140])
    values = value_uncertainty(known_program(), customers)
    assert min(values.values()) > 1
    assert value_uncertainty(known_program("risk.cvar_weight=2"), customers) == values
    alone = value_uncertainty(known_program("futures={}"), customers)
    assert list(alone.values()) == pytest.approx([0, 0], abs=1e-4)
