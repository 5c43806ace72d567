"""What a design installs in one world, and what it pays for that and for its replacements."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sunworth.model.arrays import Floats
from sunworth.model.simulation.ageing import fade_panels, find_pv_life, list_worn_assets
from sunworth.model.simulation.inputs import Design
from sunworth.model.simulation.results import Operation
from sunworth.model.simulation.simulator import count_sent_per_served
from sunworth.model.site.economics import Finance
from sunworth.model.site.hardware import Dispatch, Hardware
from sunworth.model.site.prices import Part
from sunworth.model.site.stress import Build, Stress
from sunworth.model.site.values import Amount
from sunworth.model.stress.accounts import Purchase
from sunworth.model.stress.worlds import World

_NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class Plant:
    design: Design
    hardware: Hardware
    installed: dict[str, Floats]
    """[year], for each unit that an asset can be bought for."""
    plans_generator: bool
    """The generator is the plan's own: it burns a flat rate, and lasts its `life_years`."""


def install(world: World, build: Build, dispatch: Dispatch, plan: Floats | None) -> Plant:
    """`plan` is what `run` installs, as [future, (PV, battery, generator), period]."""
    site, hardware = world.site, world.site.hardware
    assert hardware
    years, step = site.horizon.years, site.horizon.years_per_period
    sizes = np.outer([build.pv_kw, build.battery_kwh, 0.0], np.ones(years))
    if build.from_plan:
        assert plan is not None
        sizes = np.maximum.accumulate(plan[world.future].clip(min=0), axis=1).repeat(step, axis=1)
    pv_kw, battery_kwh, diesel_kw = sizes[:, :years]

    changes: dict[str, object] = {"dispatch": dispatch}
    generators_kw = build.generators_kw
    if plans_generator := bool(site.diesel and diesel_kw.any() and not generators_kw):
        assert site.diesel
        generators_kw = (float(diesel_kw[-1]),)
        flat = {"litres_per_kwh": site.diesel.litres_per_kwh, "idle_litres_per_kw_hour": 0.0}
        changes["generator"] = hardware.generator.model_copy(update={**flat, "min_load": 0.0})
    else:
        diesel_kw = np.full(years, float(sum(generators_kw)))

    def hold(needed: Floats) -> Floats:
        """As in the plan, what a period will need is bought at its start."""
        ends = np.minimum((np.arange(years) // step + 1) * step, years) - 1
        return np.maximum.accumulate(needed)[ends]

    rated_kw = build.inverter_kw or hardware.inverter.kw
    inverter_kw = rated_kw or hold(world.peak_kw) * count_sent_per_served(hardware)
    installed = {
        "pv_kw": pv_kw,
        "battery_kwh": battery_kwh,
        "diesel_kw": diesel_kw,
        "inverter_kw": inverter_kw * (pv_kw + battery_kwh > _NEGLIGIBLE),
        "customer": hold(world.hours.customers.sum(axis=1)),
        "site": np.ones(years),
    }
    design = Design(pv_kw, battery_kwh, generators_kw, rated_kw, find_pv_life(site.assets))
    hardware = fade_panels(hardware, site.assets).model_copy(update=changes)
    return Plant(design, hardware, installed, plans_generator)


def list_purchases(world: World, plant: Plant, life: Operation) -> list[Purchase]:
    site, markets, period = world.site, world.markets, world.period_of_month
    stress, month = site.need(Stress), np.arange(len(period))
    running = month < world.last_month
    grant_share = world.futures.grant_share[world.future, period]
    again_share = grant_share * stress.subsidies.grant_covers_replacements
    installation = 1 + world.prices.installation_share * (month == 0)

    def in_full(amounts: tuple[Amount, ...]) -> Floats:
        return np.append(world.by_month(amounts), 0.0) * markets.local.index * running

    starts = month % (12 * site.horizon.years_per_period) == 0
    builds = _add(plant.installed["pv_kw"] + plant.installed["battery_kwh"]) > _NEGLIGIBLE
    fixed = in_full(site.costs.fixed_per_period) * starts
    fixed += in_full(site.costs.fixed_per_build) * builds
    responses = site.screening.response_costs() if site.screening else []
    joining = _add(np.maximum.accumulate(world.hours.customers).sum(axis=1))
    for_connections = in_full(site.need(Finance).grant_per_connection) * joining
    purchases = [
        Purchase("fixed_costs", fixed, fixed * grant_share, None),
        Purchase("fixed_costs", 0 * fixed, for_connections, None),
        *(
            Purchase("fixed_costs", in_full(cost) * starts, 0 * fixed, None)
            for _, cost in responses
        ),
    ]
    for name, asset, added, replaced in _count_units(world, plant, life):
        price = markets.import_index if asset.imported else markets.local.index
        price = price * site.money.convert(asset.cost) * running
        if name in world.futures.price_factor:
            price *= world.futures.price_factor[name][world.future, period]
        spent = added * price * (1.0 if asset.per in ("customer", "site") else installation)
        months = 12 * stress.tax.depreciation_years.get(name, asset.life_years)
        purchases += [
            Purchase("assets", spent, spent * grant_share, months),
            Purchase("replacements", replaced * price, replaced * price * again_share, months),
        ]
    return [one for one in purchases if one.spent.any() or one.granted.any()]


def _add(installed: Floats) -> Floats:
    """Turn what stands in each year into what is added at each entry of the accounts."""
    added = np.zeros(12 * len(installed) + 1)
    added[:-1:12] = np.diff(installed, prepend=0.0)
    return added


def _count_units(
    world: World, plant: Plant, life: Operation
) -> Iterator[tuple[str, Part, Floats, Floats]]:
    """Yield each asset, with the units paid for in each month: added, and replaced."""
    cells = list_worn_assets(plant.hardware, world.site.assets)
    for name, asset in world.prices.assets.items():
        ordered = _add(plant.installed[asset.per])
        # The plan's sizes come from a solver, and may fall a hair short of a discount.
        paid = ordered * asset.find_price_share(ordered + _NEGLIGIBLE)
        worn = None
        if asset.per == "diesel_kw" and not plant.plans_generator:
            worn = life.generators_replaced @ np.array(plant.design.generators_kw)
        elif name in cells:
            worn = life.battery_replaced_kwh
        replaced = np.zeros_like(paid)
        if worn is None:
            for age in range(12 * asset.life_years, len(paid), 12 * asset.life_years):
                replaced[age:] += paid[:-age]
        else:
            replaced[1:] = worn * (paid.cumsum() / np.maximum(ordered.cumsum(), _NEGLIGIBLE))[:-1]
        yield name, asset, paid, replaced
