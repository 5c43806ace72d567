"""What must hold among the solves of a sweep."""

import pandas as pd

from sunworth.model.plan.terms import Terms
from sunworth.tasks.bundle import Bundle, Output
from sunworth.tasks.checks import Suite, between, run_suites
from sunworth.tasks.stage import stage

_SLACK = 1e-4


@stage("check sweep")
def check_sweep(terms: Terms, base: Bundle, *bundles: Bundle) -> Output:
    tables = {
        name.removesuffix(".parquet"): bundle.table(name.removesuffix(".parquet"))
        for bundle in (base, *bundles)
        for name in bundle.files
    }
    solved = pd.concat(tables.values(), ignore_index=True).query("status == 'solved'")
    size = max(solved["expected_npv"].abs().max(), base.facts["at_stake"])
    solved["tail_excess"] = (solved["cvar"] - solved["expected_npv"]) / size
    on_points = [
        between("Every point serves no more than is demanded", "coverage", 0, 1 + _SLACK),
        between("No point's CVaR is above its expected NPV", "tail_excess", None, _SLACK),
    ]
    suites = [Suite("points of the sweep", solved, on_points)]
    # With a risk weight the expected NPV can jump over zero, from one optimum to the next.
    if len(anchors := tables["anchors"].iloc[1:].set_index("case")) and not terms.risk.cvar_weight:
        anchors["miss"] = anchors["expected_npv"] / size
        zero = between(
            "A fresh solve at a break-even point gives an NPV of 0", "miss", -_SLACK, _SLACK
        )
        suites.append(Suite("break-even points", anchors, [zero]))
    if "curves" in tables:
        frontier = tables["curves"].query("key == 'risk.cvar_weight' and status == 'solved'")
        if len(frontier) > 1:
            gain = pd.DataFrame({"gain": frontier["cvar"].diff().dropna() / size})
            rises = between("More weight on risk never lowers CVaR", "gain", -_SLACK)
            suites.append(Suite("frontier", gain, [rises]))
    return run_suites(*(suite for suite in suites if len(suite.table)))
