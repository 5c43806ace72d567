from sunworth.options import OutOption, SetOption, SiteArgument, WeatherOption
from sunworth.terminal import answer, console


def quote(
    site: SiteArgument,
    changes: SetOption = None,
    weather: WeatherOption = None,
    out: OutOption = None,
) -> None:
    """What does a home system cost?"""
    result = answer("quote", quick=True, site=site, changes=changes, weather=weather, out=out)
    summary = result.summary
    # The report goes to the customer, so the seller's own costs are shown only here.
    cost, least = summary["main_parts_cost"], summary["cheapest_main_parts_cost"]
    console.print(
        f"Not on the quotation: the main parts cost you {cost:,.0f} {summary['currency']}."
    )
    if least < cost:
        console.print(f"With quote.choose=cheapest they would cost {least:,.0f}.")
