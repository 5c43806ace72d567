"""The report of a stress test: the lender's answer first, then the owner's, then the causes."""

from typing import Any

import pandas as pd

from sunworth.model.site.site import Site
from sunworth.model.site.stress import Stress, complete_site
from sunworth.model.stress.accounts import CASH_LINES, find_local_currency
from sunworth.tasks.bundle import Bundle, Output
from sunworth.tasks.exports import write_csv
from sunworth.tasks.report.charts import mark, plot_ranking
from sunworth.tasks.report.formats import ABSENT, money, number, percent, whole
from sunworth.tasks.report.page import Block, Callout, Figure, Page, Part, Table, Tone, tabulate
from sunworth.tasks.report.render import write_report
from sunworth.tasks.stage import stage
from sunworth.tasks.stress import charts
from sunworth.tasks.stress.inputs import list_inputs

_DRIVERS_SHOWN = 8
_SHARE_WORTH_SHOWING = 0.001

Summary = dict[str, Any]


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
        _label(case, cases): rows
        for case, (_, rows) in zip(
            cases, draws.groupby(["design", "dispatch"], sort=False), strict=True
        )
    }
    parts = [
        Part("The spread", _explain_spread(summary, stress, by_case, drawn)),
        Part("Designs side by side", _compare_cases(summary) if len(cases) > 1 else []),
        Part("What drives it", _explain_drivers(summary, drivers)),
        Part("The central case", _explain_central(summary, central, solved)),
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


def _label(case: Summary, cases: list[Summary]) -> str:
    twice = sum(one["design"] == case["design"] for one in cases) > 1
    return f"{case['design']}{', ' + case['dispatch'].replace('_', ' ') if twice else ''}"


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
        answer, tone = "Too close to call: more draws would tell.", "warning"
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


def _explain_spread(
    summary: Summary, stress: Stress, by_case: dict[str, pd.DataFrame], drawn: Bundle
) -> list[Block]:
    currency, limit = summary["currency"], stress.loan.min_cover

    def cell(key: str, write: Any) -> str:
        if summary[key] is None:
            return ABSENT
        low, high = summary["intervals"][key]
        bounds = "too few draws" if None in (low, high) else f"{write(low)} to {write(high)}"
        return f"{write(summary[key])} ({bounds})"

    measures = {
        "npv": (f"Owner's NPV, {currency}", whole),
        "min_dscr": ("Lowest cover", lambda value: number(value, 2)),
        "lcoe": (f"Cost of a kWh (LCOE), {currency}", number),
    }
    rows = [
        (label, *(cell(f"{key}_p{share}", write) for share in (10, 50, 90)))
        for key, (label, write) in measures.items()
    ]
    chances = {
        f"Cover falls below {limit:g}": "chance_dscr_below_limit",
        "Cover falls below 1: a payment cannot be met from operation": "chance_dscr_below_one",
        "The owner earns less than the required return": "chance_of_loss",
    }

    def plot(key: str, title: str, caption: str = "") -> Any:
        series = {name: one[key] for name, one in by_case.items()}
        return charts.plot_chances(title, series, measures[key][0], caption)

    blocks: list[Block] = [
        f"The project's life was drawn {summary['draws']:,} times, and each was run hour by hour. "
        "Brackets hold the 95% interval of the sampling error, which more draws would narrow. "
        "They say nothing of errors in the inputs.",
        Table(["", "10th percentile", "Median", "90th percentile"], rows, numeric=(1, 2, 3)),
        Table(
            ["Event", "Chance"],
            [(label, cell(key, percent)) for label, key in chances.items()],
            numeric=(1,),
        ),
        mark(plot("npv", "The owner's NPV"), "break-even", x=0),
    ]
    if summary["min_dscr_p50"] is not None:
        months = stress.loan.cover_months
        span = "month" if months == 1 else f"run of {months} months"
        caption = (
            f"Cash from operation after tax, over interest and principal, in the worst {span}."
        )
        covers = {name: one["min_dscr"].clip(lower=0) for name, one in by_case.items()}
        caption += " A cover below 0, where operation itself loses money, is drawn at 0."
        chart = charts.plot_chances(
            "The lowest debt-service cover", covers, "Cover (DSCR)", caption
        )
        blocks += [
            mark(chart, "limit", x=limit),
            charts.plot_cover_by_year(drawn.table("cover_by_year"), limit),
        ]
    if summary["lcoe_p50"] is not None:
        caption = "After grants; before tax, financing and penalties."
        blocks.append(plot("lcoe", "The levelised cost of a kWh sold", caption))
    return blocks


def _compare_cases(summary: Summary) -> list[Block]:
    cases, currency = summary["designs"], summary["currency"]
    frame = pd.DataFrame(cases).drop(columns=["design", "dispatch", "intervals"]).astype(float)
    frame["label"] = [_label(case, cases) for case in cases]
    highest = pd.Series([one["intervals"]["npv_gain"][1] for one in cases], dtype=float)
    frame["error"] = highest - frame["npv_gain"]
    prices: dict[str, Any] = {
        "label": "Design",
        "initial_cost": ("Initial cost", whole),
        "tariff_per_kwh": "Tariff",
        "break_even_tariff_per_kwh": "Break-even tariff",
        "lcoe_p50": "Median LCOE",
        "lost_load_share": ("Load lost", percent),
    }
    risks: dict[str, Any] = {
        "label": "Design",
        "npv_p10": ("NPV, 10th percentile", whole),
        "npv_p50": ("Median NPV", whole),
        "npv_p90": ("90th percentile", whole),
        "chance_dscr_below_limit": ("Chance of cover below the limit", percent),
    }
    gains: dict[str, Any] = {
        "label": "Design",
        "npv_gain": ("Mean gain in NPV", whole),
        "error": ("95% sampling error, ±", whole),
        "chance_of_gain": ("Draws in which it is better", percent),
    }
    return [
        f"In each draw, all met the same weather, demand and prices. Money is in {currency}.",
        tabulate(frame, prices, "Costs and tariffs", strong=(0,)),
        tabulate(frame, risks, "Risks", strong=(0,)),
        tabulate(frame[1:], gains, f"Against {frame['label'][0]}, draw by draw"),
    ]


def _explain_drivers(summary: Summary, drivers: pd.DataFrame) -> list[Block]:
    if drivers.empty:
        return ["Nothing varies, or the draws are too few to tell the inputs apart."]
    shares = drivers.pivot(index="input", columns="outcome", values="share")
    shares = shares.loc[shares.max(axis=1).sort_values(ascending=False).index].reset_index()
    headers = {"npv": "NPV", "min_dscr": "Lowest cover", "lcoe": "LCOE"}
    columns: dict[str, Any] = {"input": "Input"}
    columns |= {key: (label, percent) for key, label in headers.items() if key in shares}
    of_npv = drivers[(drivers["outcome"] == "npv") & (drivers["share"] >= _SHARE_WORTH_SHOWING)]
    chart = [charts.plot_drivers(of_npv.head(_DRIVERS_SHOWN), summary["currency"])]
    return [
        *(chart if len(of_npv) else []),
        tabulate(shares, columns, "Each input's share of the variance", folded=True),
        "The shares come from one fit to all draws, so they need not sum to 100%, and the "
        "smallest are noise.",
    ]


def _explain_central(summary: Summary, central: Bundle, solved: Bundle | None) -> list[Block]:
    currency, values = summary["currency"], central.facts["present_values"]
    values = {label: values[key] for key, label in CASH_LINES.items() if values[key]}
    months = central.table("accounts")
    first = (months["design"] == summary["design"]) & (months["dispatch"] == summary["dispatch"])
    months = months[first & (months["prices"] == "real")]
    groups = {
        "Revenue": ["sales", "service_charges", "connection_fees", "subsidies"],
        "Operation": ["fuel", "operation", "penalties", "working_capital"],
        "Tax": ["tax"],
        "Capital, net of grants": [
            "assets",
            "replacements",
            "fixed_costs",
            "grants",
            "terminal_value",
        ],
        "Loans": ["loan_drawn", "interest", "principal", "loan_settled"],
        "Owner's cash": ["equity_cash"],
    }
    years = months.select_dtypes("number").groupby((months["month"] - 1) // 12).sum()
    rows = [
        (
            "build" if year == -1 else str(year),
            *(whole(cash[keys].sum()) for keys in groups.values()),
        )
        for year, cash in years.iterrows()
    ]
    blocks: list[Block] = [
        "Here every input is at its median, prices meet no shocks and the likeliest future holds. "
        f"The owner's NPV is then {money(summary['central_npv'], currency, 0)}. The break-even "
        "tariff is the one that brings this to zero, with demand answering to the price.",
        plot_ranking(
            "What makes up the owner's NPV",
            list(values),
            {
                "Money in": [max(one, 0) for one in values.values()],
                "Money out": [min(one, 0) for one in values.values()],
            },
            f"Present value, {currency}",
        ),
        Table(["Year", *groups], rows, f"By year, in real {currency}", range(1, 7), folded=True),
        "Every month is in accounts.csv, beside this report, in each currency.",
    ]
    if solved:
        planned = money(solved.facts["summary"]["expected_npv"], currency, 0)
        blocks.append(
            f"The plan's own expected NPV is {planned}. "
            "It counts a year's sales at the start of that year, takes a loss as a tax credit and "
            "leaves the loan out. These accounts count sales as each month ends, carry losses "
            "forward and include the loan."
        )
    return blocks
