"""The prices besides PV, batteries and connections: from `sizing`, or else from other sections."""

from dataclasses import dataclass

from sunworth.model.errors import Fault, raise_faults
from sunworth.model.site.accounts import RunningCosts
from sunworth.model.site.economics import Asset
from sunworth.model.site.site import Site
from sunworth.model.site.sizing import Sizing
from sunworth.model.site.stress import Equipment, Stress
from sunworth.model.site.values import NOTHING, Amount


@dataclass(frozen=True)
class FurtherPrices:
    equipment: list[tuple[str, Asset | Equipment]]
    """Inverters, generators and buildings."""
    running: RunningCosts
    fuel_per_litre: tuple[Amount, ...]
    """Delivered, by period."""
    risk_responses: list[tuple[Amount, ...]]
    """What each of those in `screening` costs, by period."""


def gather_prices(site: Site, sizing: Sizing, stress: Stress) -> FurtherPrices:
    equipment: list[tuple[str, Asset | Equipment]] = [*stress.assets.items()]
    equipment += [(name, one) for name, one in site.assets.items() if one.per == "diesel_kw"]
    for name, cost, per, life in (
        ("inverter", sizing.inverter_cost_per_kw, "inverter_kw", sizing.inverter_life_years),
        ("generators", sizing.generator_cost_per_kw, "diesel_kw", 1),
    ):
        if cost is not None:
            stated = Equipment.model_validate({"cost": cost, "per": per, "life_years": life})
            equipment = [*(one for one in equipment if one[1].per != per), (name, stated)]
    fuel = site.diesel.fuel_per_litre if site.diesel else None
    if sizing.fuel_per_litre:
        fuel = (sizing.fuel_per_litre,)
    elif pump := stress.fuel.price_per_litre:
        fuel = (Amount(pump.value * stress.fuel.transport.markup, pump.currency),)
    priced = {
        "generator_cost_per_kw": any(one.per == "diesel_kw" for _, one in equipment),
        "fuel_per_litre": fuel is not None,
    }
    raise_faults(
        Fault(f"sizing.{key}", "Generators are on offer, but this has no price.", "Add it.")
        for key, there in priced.items()
        if any(sizing.fleets) and not there
    )
    upkeep = {
        "per_pv_kw_year": sizing.upkeep_per_pv_kw_year,
        "per_generator_hour": sizing.generator_upkeep_per_hour,
    }
    running = stress.costs.model_copy(update={key: cost for key, cost in upkeep.items() if cost})
    responses = site.screening.response_costs() if site.screening else []
    return FurtherPrices(equipment, running, fuel or (NOTHING,), [cost for _, cost in responses])
