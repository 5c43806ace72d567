"""How far a plan can be trusted: its replay out of sample, and what the uncertainty costs."""

import numpy as np

from sunworth.model.calendar import HOURS_PER_DAY, HOURS_PER_YEAR
from sunworth.model.plan.program import build_program
from sunworth.model.plan.terms import Terms
from sunworth.model.scenarios.scenario_set import ScenarioSet
from sunworth.model.seeds import make_generator
from sunworth.tasks.bundle import Bundle, Output
from sunworth.tasks.load.pool import open_pool
from sunworth.tasks.plan.stages import open_plan, open_program
from sunworth.tasks.report.formats import money, percent
from sunworth.tasks.stage import stage

_MISLEADING_SHARE_OF_WORTH = 0.02
_MISLEADING_COVERAGE = 0.01


@stage("replay")
def weigh_trust(
    terms: Terms, seed: int, pv: Bundle, load: Bundle, scenarios: Bundle, solved: Bundle
) -> Output:
    from sunworth.model.plan.kernel import Dispatcher
    from sunworth.model.plan.trust import value_uncertainty

    program, customers = open_program(terms, scenarios, load), np.array(load.facts["customers"])
    capacity = open_plan(program, solved).capacity
    replay = build_program(terms, _span_record(seed, pv, load), customers)
    served_kwh = Dispatcher(replay).measure_served(capacity)[..., 0]
    probability, planned = program.futures.probability, solved.facts["summary"]
    npv = float(probability @ replay.value_futures(capacity, served_kwh))
    coverage = (probability @ served_kwh).sum() / ((probability @ replay.demand_kwh).sum() or 1.0)

    allowed = _MISLEADING_SHARE_OF_WORTH * (probability @ served_kwh @ abs(replay.served_npv))
    warnings = []
    if (
        abs(npv - planned["expected_npv"]) > allowed + 1e-6 * abs(npv)
        or npv * planned["expected_npv"] < 0
        or abs(coverage - planned["coverage"]) > _MISLEADING_COVERAGE
    ):
        warnings.append(
            "The sampled scenarios mislead. Replayed on the whole record, this plan has an "
            f"expected NPV of {money(npv, terms.money.reported, 0)} and meets {percent(coverage)} "
            f"of demand, against {percent(planned['coverage'])} in the scenarios. Raise "
            "scenarios.hours (8760 runs whole years) or scenarios.count."
        )
    if (served_kwh < (terms.limits.min_coverage - 1e-3) * replay.demand_kwh).any():
        warnings.append(
            "Replayed on the whole record, some years miss limits.min_coverage. Raise "
            "scenarios.hours (8760 runs whole years)."
        )
    facts = {"replayed_npv": npv, "replayed_coverage": coverage}
    return Output(facts={**facts, **value_uncertainty(program, customers)}, warnings=warnings)


def _span_record(seed: int, pv: Bundle, load: Bundle) -> ScenarioSet:
    """Make one scenario of the record's latest whole years, so that no season counts twice."""
    record = pv.table("pv")
    leap_day = (record["time"].dt.month == 2) & (record["time"].dt.day == 29)
    record = record[~leap_day]
    record = record.tail(len(record) // HOURS_PER_YEAR * HOURS_PER_YEAR)
    days = record["time"].to_numpy()[::HOURS_PER_DAY].astype("datetime64[D]")
    load_kw = open_pool(load).draw(days, make_generator(seed, "replay"))
    return ScenarioSet(
        np.ones(1),
        np.array([HOURS_PER_YEAR / len(record)]),
        record["pv_kw_per_kwp"].to_numpy()[None, None],
        load_kw.reshape(len(load_kw), 1, 1, -1),
    )
