"""What must hold of the designs tried, and of the best one's hours."""

import numpy as np
import pandas as pd

from sunworth.model.sizing.terms import SizingTerms
from sunworth.tasks.bundle import Bundle, Output
from sunworth.tasks.checks import Suite, between, run_suites
from sunworth.tasks.stage import stage

_SLACK = 1e-6


@stage("check search")
def check_search(terms: SizingTerms, found: Bundle) -> Output:
    designs, hours, months = (found.table(name) for name in ("designs", "hours", "months"))
    best = designs.iloc[found.facts["best"]]
    put = hours[["served_kwh", "spilled_kwh", "dumped_kwh", "stored_kwh"]].sum(axis=1)
    put += hours.filter(like="_loss_").sum(axis=1)
    taken = hours["pv_kwh"] + hours["generator_kwh"] + hours["stored_kwh"].shift()
    hours["imbalance"] = (taken - put) / (1 + taken)
    usable_kwh = (1 - terms.system.battery.min_charge) * best["battery_kwh"]
    run = months[months["year"] < found.facts["years_run"]].groupby("year").sum()
    repeated = run.iloc[np.arange(terms.horizon.years) % len(run)].sum()
    gap = repeated["lost_kwh"] / repeated["demand_kwh"] - best["lost_load_share"]
    on_hours = [
        between("The best design's energy balances every hour", "imbalance", -_SLACK, _SLACK),
        between("Its battery stays within its limits", "stored_kwh", -_SLACK, usable_kwh + _SLACK),
    ]
    on_designs = [
        between("Every design has a cost", "initial_cost", 0),
        between("No design loses more load than there is", "lost_load_share", 0, 1),
    ]
    same = between("Run again class by class, it loses the same load", "gap", -_SLACK, _SLACK)
    return run_suites(
        Suite("hours", hours.iloc[1:], on_hours),
        Suite("designs", designs, on_designs),
        Suite("lost load", pd.DataFrame({"gap": [gap]}), [same]),
    )
