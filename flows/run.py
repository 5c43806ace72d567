"""The appraisal."""

from sunworth.flows.load_chain import prepare_load
from sunworth.flows.pv_chain import prepare_pv
from sunworth.flows.question import Changes, OutFolder, SiteName, WeatherFiles, question
from sunworth.flows.scenario_chain import prepare_scenarios
from sunworth.model.plan.solve import Engine
from sunworth.model.plan.terms import Terms
from sunworth.tasks.plan.checks import check_cash, check_plan
from sunworth.tasks.plan.report import report_plan
from sunworth.tasks.plan.stages import count_cash, solve_plan
from sunworth.tasks.plan.trust import weigh_trust
from sunworth.tasks.publish import publish
from sunworth.tasks.result import Result
from sunworth.tasks.site_file import load_site

NEEDS = ("location", "weather", "demand", "assets", "revenue", "finance")


@question
def run(
    site: SiteName,
    changes: Changes = None,
    weather: WeatherFiles = None,
    out: OutFolder = None,
    engine: Engine = "decomposed",
) -> Result:
    """What is the site worth, and what do I build when?"""
    opened = load_site(site, changes, weather, NEEDS)
    terms = Terms.of(opened)
    load = prepare_load(opened)
    pv = prepare_pv(opened)
    scenarios = prepare_scenarios(opened, pv, load)
    solved = solve_plan(terms, scenarios, load, engine)
    check_plan(terms, solved)
    cash = count_cash(terms, scenarios, load, solved)
    check_cash(terms, scenarios, load, solved, cash)
    trust = weigh_trust(terms, opened.seed, pv, load, scenarios, solved)
    no_gos = opened.screening.list_no_gos() if opened.screening else []
    report = report_plan(
        opened.name, terms, opened.scenarios, scenarios, solved, cash, trust, no_gos
    )
    return publish("run", opened, out, report, pv, scenarios, solved, cash)
