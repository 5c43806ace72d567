"""The prices of a stress test. What `stress` does not state is taken from `diesel` or `sizing`."""

from typing import TYPE_CHECKING

from sunworth.model.site.accounts import Equipment, RunningCosts
from sunworth.model.site.economics import Asset
from sunworth.model.site.values import Amount

if TYPE_CHECKING:
    from sunworth.model.site.site import Site

_GENERATOR_DEPRECIATION_YEARS = 5


def list_assets(site: "Site") -> dict[str, Asset | Equipment]:
    assets: dict[str, Asset | Equipment] = {
        **site.assets,
        **(site.stress.assets if site.stress else {}),
    }
    if sizing := site.sizing:
        priced = {asset.per for asset in assets.values()}
        for name, cost, per, years in (
            ("inverter", sizing.inverter_cost_per_kw, "inverter_kw", sizing.inverter_life_years),
            (
                "generators",
                sizing.generator_cost_per_kw,
                "diesel_kw",
                _GENERATOR_DEPRECIATION_YEARS,
            ),
        ):
            if cost and cost.value and per not in priced:
                written = {"cost": cost, "per": per, "life_years": years, "imported": True}
                assets[f"{name} (from sizing)"] = Equipment.model_validate(written)
    return assets


def find_fuel_price(site: "Site") -> tuple[Amount, ...]:
    """Give a litre's price, for all periods or for each. It is empty where there is none."""
    if site.stress and site.stress.fuel.price_per_litre:
        return (site.stress.fuel.price_per_litre,)
    if site.diesel:
        return site.diesel.fuel_per_litre
    return (site.sizing.fuel_per_litre,) if site.sizing and site.sizing.fuel_per_litre else ()


def find_running_costs(site: "Site") -> RunningCosts:
    stated = site.stress.costs if site.stress else RunningCosts()
    if not site.sizing:
        return stated
    others = {
        "per_pv_kw_year": site.sizing.upkeep_per_pv_kw_year,
        "per_generator_hour": site.sizing.generator_upkeep_per_hour,
    }
    return stated.model_copy(
        update={key: cost for key, cost in others.items() if key not in stated.model_fields_set}
    )
