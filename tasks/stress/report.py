"""The report of a stress test: the lender's answer first, then the owner's, then the causes."""

from sunworth.model.site.site import Site
from sunworth.model.site.stress import Stress, complete_site
from sunworth.model.stress.accounts import find_local_currency
from sunworth.tasks.bundle import Bundle, Output
from sunworth.tasks.exports import write_csv
from sunworth.tasks.report.formats import money, number, percent, whole
from sunworth.tasks.report.page import Callout, Figure, Page, Part, Tone
from sunworth.tasks.report.render import write_report
from sunworth.tasks.stage import stage
from sunworth.tasks.stress.inputs import list_inputs
from sunworth.tasks.stress.parts import (
    Summary,
    compare_cases,
    explain_central,
    explain_drivers,
    explain_spread,
    label_case,
)


@stage("report")
def report_stress(site: Site, central: Bundle, drawn: Bundle, solved: Bundle | None) -> Output:
    from sunworth.tasks.stress.summary import summarise_cases, tabulate_drivers

    site, draws = complete_site(site), drawn.table("draws")
    stress = site.need(Stress)
    cases = summarise_cases(central.table("central"), draws, stress.loan.min_cover)
    inputs, outcomes = drawn.table("drawn_inputs"), draws.head(stress.draws)
    if not (outcomes["fuel_litres"].any() or stress.tariff.fuel_share):
        inputs = inputs.drop(columns="fuel price")
    drivers = tabulate_drivers(inputs, outcomes)
    summary = {
        "currency": site.money.reported,
        "draws": stress.draws,
        "dscr_limit": stress.loan.min_cover,
        **cases[0],
        "drivers": drivers.to_dict("records"),
        "designs": cases,
    }
    by_case = {
        label_case(case, cases): rows
        for case, (_, rows) in zip(
            cases, draws.groupby(["design", "dispatch"], sort=False), strict=True
        )
    }
    parts = [
        Part("The spread", explain_spread(summary, stress, by_case, drawn)),
        Part("Designs side by side", compare_cases(summary) if len(cases) > 1 else []),
        Part("What drives it", explain_drivers(summary, drivers)),
        Part("The central case", explain_central(summary, central, solved)),
        Part("Inputs", list_inputs(site)),
    ]
    no_gos = site.screening.list_no_gos() if site.screening else []
    page = Page(
        site.name,
        "Would a lender finance it?",
        *_give_verdict(summary, stress),
        _list_figures(summary, site),
        [part for part in parts if part.blocks],
        [Callout(f"No-go: {finding}", "bad") for finding in no_gos],
    )
    files = {"accounts.csv": write_csv(central.table("accounts").round(4))}
    return write_report(page, summary, files, {"drivers": drivers})


def _give_verdict(summary: Summary, stress: Stress) -> tuple[str, Tone]:
    loan, chance = stress.loan, summary["chance_dscr_below_limit"]
    subject = f"the design “{summary['design']}”" if stress.designs else "the plan"
    owner = (
        f"The owner's median net present value (NPV) is "
        f"{money(summary['npv_p50'], summary['currency'], 0)}, and the chance of earning less "
        f"than the required return is {percent(summary['chance_of_loss'], 0)}."
    )
    pays = summary["npv_p50"] >= 0
    if summary["min_dscr_p50"] is None:
        return f"There is no loan to test in {subject}. {owner}", "plain" if pays else "bad"
    low, high = summary["intervals"]["chance_dscr_below_limit"]
    tone: Tone = "good" if pays else "warning"
    answer = "Yes, on these terms."
    if low <= loan.accepted_chance < high:
        answer, tone = "Too close to call: more draws may tell.", "warning"
    elif chance > loan.accepted_chance:
        answer, tone = "Not on these terms.", "bad"
    lender = (
        f"For {subject}, the chance that debt-service cover (DSCR) ever falls below "
        f"{loan.min_cover:g} is {percent(chance, 0)}, where {percent(loan.accepted_chance, 0)} "
        "is accepted."
    )
    return f"{answer} {lender} {owner}", tone


def _list_figures(summary: Summary, site: Site) -> list[Figure]:
    currency, break_even = summary["currency"], summary["break_even_tariff_per_kwh"]
    local = find_local_currency(site)
    note = f"stated: {money(summary['tariff_per_kwh'], currency)}"
    if break_even and local != currency:
        in_local = break_even * site.money.rates[currency] / site.money.rates[local]
        note = f"or {money(in_local, local)}; {note}"
    has_loan = summary["min_dscr_p50"] is not None
    return [
        Figure(
            "Owner's NPV, median",
            money(summary["npv_p50"], currency, 0),
            f"eight draws in ten: {whole(summary['npv_p10'])} to {whole(summary['npv_p90'])}",
        ),
        Figure(
            "Lowest cover, median",
            number(summary["min_dscr_p50"], 2) if has_loan else "no loan",
            f"below 1 in {percent(summary['chance_dscr_below_one'], 0)} of draws" * has_loan,
        ),
        Figure(
            "Break-even tariff",
            "none" if break_even is None else f"{money(break_even, currency)}/kWh",
            note,
        ),
        Figure(
            "Initial cost",
            money(summary["initial_cost"], currency, 0),
            f"{number(summary['pv_kw'])} kW of PV, {number(summary['battery_kwh'])} kWh of battery"
            + f", {number(summary['diesel_kw'])} kW of diesel" * bool(summary["diesel_kw"]),
        ),
    ]
