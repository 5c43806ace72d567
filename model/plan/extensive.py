"""The program written out whole in linopy: the readable statement, and the fast engine's check."""

import logging
from typing import Any

import linopy
import numpy as np
import xarray as xr

from sunworth.model.arrays import Floats
from sunworth.model.errors import InputError
from sunworth.model.plan.diagnosis import explain_failure
from sunworth.model.plan.program import Plan, Program

MAX_HOURS = 1_000_000


def solve_extensive(program: Program) -> Plan:
    linopy.options["semantics"] = "v1"
    logging.getLogger("linopy").setLevel(logging.ERROR)
    futures = program.futures
    period, future = futures.locate_nodes()
    # A case is one year of one node.
    node, year = np.nonzero(period[:, None] == program.period_of_year)
    if (hours := len(node) * program.scenarios.pv_kw_per_kwp.size) > MAX_HOURS:
        raise InputError(
            "--engine extensive",
            f"Written out, this plan has {hours:,} hours, and the limit is {MAX_HOURS:,}.",
            "Use the default engine, or lower scenarios.count or scenarios.hours.",
        )
    factor = futures.demand_factor[future, period][node]
    load = _label(
        factor[:, None, None, None] * program.scenarios.load_kw[year],
        *("case", "scenario", "window", "hour"),
    )
    # in_force[a, b]: what node b adds is installed at node a.
    in_force = (futures.node[future][:, period] == np.arange(len(period))) & (
        period <= period[:, None]
    )
    passes = futures.node[:, period] == np.arange(len(period))

    model = linopy.Model()
    nodes = _label(np.zeros(len(period)), "node")
    added = [model.add_variables(lower=nodes, name=name) for name in ("add_pv", "add_battery")]
    pv_kw, battery_kwh = (
        _add_installed(model, one, _label(in_force[node], "case", "node")) for one in added
    )
    served_kwh = _add_dispatch(model, program, load, pv_kw, battery_kwh)
    _add_limits(model, program, load, pv_kw, served_kwh)
    money = float(np.abs(program.added_npv).max()) or 1.0
    npv = model.add_variables(coords=_label(futures.probability, "future").coords, name="npv")
    built = [
        (one * _label(passes * program.added_npv[:, index, period] / money, "future", "node"))
        for index, one in enumerate(added)
    ]
    expected_kwh = (served_kwh * _label(program.scenarios.probability, "scenario")).sum("scenario")
    sold = expected_kwh * _label(
        passes[:, node] * program.served_npv[year] / money, "future", "case"
    )
    model.add_constraints(
        npv - built[0].sum("node") - built[1].sum("node") - sold.sum("case")
        == _label(program.given_npv / money, "future"),
        name="value",
    )
    _add_objective(model, program, npv)

    _, condition = model.solve("highs", io_api="direct", output_flag=False, log_to_console=False)
    if condition != "optimal":
        raise explain_failure(program, str(condition))
    capacity = in_force @ np.maximum(np.column_stack([one.solution for one in added]), 0.0)
    served = np.zeros((len(period), *program.scenario_kwh.shape))
    served[node, year] = served_kwh.solution.transpose("case", "scenario")
    years = np.arange(len(program.period_of_year))
    return Plan(
        capacity[futures.node].transpose(0, 2, 1),
        served[futures.node[:, program.period_of_year], years],
        model.objective.value * money,
    )


def _label(values: Floats, *dimensions: str) -> Any:
    coords = {name: np.arange(size) for name, size in zip(dimensions, values.shape, strict=True)}
    return xr.DataArray(values.astype(float), coords, dimensions)


def _add_installed(model: Any, added: Any, in_force: Any) -> Any:
    installed = model.add_variables(lower=0 * in_force.sum("node"), name=f"{added.name}_total")
    model.add_constraints(installed - (added * in_force).sum("node") == 0)
    return installed


def _add_dispatch(model: Any, program: Program, load: Any, pv_kw: Any, battery_kwh: Any) -> Any:
    """Add the hours, and give the kWh served in a year of each case and scenario."""
    system, battery = program.terms.system, program.terms.system.battery
    sun = _label(program.scenarios.pv_kw_per_kwp, "scenario", "window", "hour")
    served = model.add_variables(lower=0 * load, upper=load, name="served")
    charged, drawn, stored = (
        model.add_variables(lower=0 * load, name=name) for name in ("charged", "drawn", "stored")
    )
    usable_kwh = (1 - battery.min_charge) * battery_kwh
    first = (load.hour == 0).astype(float)
    before = stored.roll(hour=1) * (1 - first) + usable_kwh * (battery.start_charge * first)
    generated = pv_kw * (system.line_efficiency * sun)
    constraints = {
        "balance": served + charged - battery.discharge_efficiency * drawn - generated <= 0,
        "storage": stored - before - battery.charge_efficiency * charged + drawn == 0,
        "usable_energy": stored - usable_kwh <= 0,
        "charge_power": charged - battery.power_per_kwh * battery_kwh <= 0,
        "discharge_power": drawn - battery.power_per_kwh * battery_kwh <= 0,
    }
    for name, constraint in constraints.items():
        model.add_constraints(constraint, name=name)
    served_kwh = model.add_variables(lower=0 * load.sum(["window", "hour"]), name="served_kwh")
    model.add_constraints(served_kwh - _sum_year(program, served) == 0, name="year")
    return served_kwh


def _sum_year(program: Program, hourly: Any) -> Any:
    return (hourly * _label(program.scenarios.repeats, "window")).sum(["window", "hour"])


def _add_limits(model: Any, program: Program, load: Any, pv_kw: Any, served_kwh: Any) -> None:
    limits = program.terms.limits
    if limits.min_coverage:
        required_kwh = limits.min_coverage * _sum_year(program, load)
        model.add_constraints(served_kwh >= required_kwh, name="coverage")
    if limits.max_pv_kw is not None:
        model.add_constraints(pv_kw <= limits.max_pv_kw, name="land")


def _add_objective(model: Any, program: Program, npv: Any) -> None:
    risk, probability = program.terms.risk, _label(program.futures.probability, "future")
    objective = (npv * probability).sum()
    if risk.cvar_weight:
        threshold = model.add_variables(name="threshold")
        shortfall = model.add_variables(lower=0 * probability, name="shortfall")
        model.add_constraints(shortfall + npv - threshold >= 0, name="tail")
        cvar = threshold - (shortfall * (probability / risk.cvar_tail)).sum()
        objective = objective + risk.cvar_weight * cvar
    model.add_objective(objective, sense="max")
