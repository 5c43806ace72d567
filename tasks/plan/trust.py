"""A plan replayed out of sample, with the price of its uncertainty and its need of grants."""

from sunworth.model.calendar import HOURS_PER_DAY, HOURS_PER_YEAR
from sunworth.model.plan.solve import measure_coverage
from sunworth.model.plan.terms import Terms
from sunworth.model.seeds import make_generator
from sunworth.model.weather.years import keep_whole_years
from sunworth.tasks.bundle import Bundle, Output
from sunworth.tasks.load.pool import open_pool
from sunworth.tasks.plan.stages import open_plan, open_program
from sunworth.tasks.report.formats import money, percent
from sunworth.tasks.stage import stage

_MISLEADING_SHARE_OF_WORTH = 0.02
_MISLEADING_COVERAGE = 0.01
_FURTHER_SOLVES = (
    "value_of_stochastic_solution",
    "value_of_perfect_information",
    "grant_needed_per_connection",
)


@stage("replay")
def weigh_trust(
    terms: Terms, seed: int, pv: Bundle, load: Bundle, scenarios: Bundle, solved: Bundle
) -> Output:
    from sunworth.model.plan.appraiser import Appraiser
    from sunworth.model.plan.trust import replay_plan, value_uncertainty

    program = open_program(terms, scenarios, load)
    plan, planned = open_plan(program, solved), solved.facts["summary"]
    record = keep_whole_years(pv.table("pv"))
    days = record["time"].to_numpy()[::HOURS_PER_DAY].astype("datetime64[D]")
    load_kw = open_pool(load).draw(days, make_generator(seed, "replay"))
    replay, served_kwh = replay_plan(
        program,
        plan.capacity,
        record["time"].dt.month.to_numpy(),
        record["pv_kw_per_kwp"].to_numpy(),
        load_kw.reshape(len(load_kw), -1),
    )
    probability, served = program.futures.probability, replay.expect(served_kwh)
    npv = float(probability @ replay.value_futures(plan.capacity, served_kwh))
    coverage = measure_coverage(replay, served_kwh)

    worth = probability @ (served * abs(replay.served_npv)).sum(axis=(1, 2))
    remedy = (
        "Raise scenarios.count."
        if program.scenarios.pv_kw_per_kwp[0].size >= HOURS_PER_YEAR
        else "Raise scenarios.hours (8760 runs whole years) or scenarios.count."
    )
    warnings = []
    if (
        abs(npv - planned["expected_npv"]) > _MISLEADING_SHARE_OF_WORTH * worth + 1e-6 * abs(npv)
        or npv * planned["expected_npv"] < 0
        or abs(coverage - planned["coverage"]) > _MISLEADING_COVERAGE
    ):
        warnings.append(
            "The sampled scenarios mislead. Replayed on the whole record, this plan has an "
            f"expected NPV of {money(npv, terms.money.reported, 0)} and meets {percent(coverage)} "
            f"of demand, against {percent(planned['coverage'])} in the scenarios. {remedy}"
        )
    if (served.sum(2) < (terms.limits.min_coverage - 1e-3) * replay.demand_kwh.sum(2)).any():
        warnings.append(
            f"Replayed on the whole record, some years miss limits.min_coverage. {remedy}"
        )

    further: dict[str, float | None] = dict.fromkeys(_FURTHER_SOLVES)
    if not solved.facts["cut_short"]:
        appraiser = Appraiser(program.scenarios, program.customers)
        further |= value_uncertainty(program, plan, appraiser.book)
        further["grant_needed_per_connection"] = appraiser.find_connection_grant(terms)
    facts = {"replayed_npv": npv, "replayed_coverage": coverage, **further}
    return Output(facts=facts, warnings=warnings)
