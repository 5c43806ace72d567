"""What a design earns, spends and buys in one world, in local money of the day."""

from collections.abc import Iterator, Sequence

import numpy as np

from sunworth.model.arrays import Floats
from sunworth.model.simulation.inputs import Design
from sunworth.model.simulation.results import Operation
from sunworth.model.site.accounts import Load
from sunworth.model.site.economics import Asset, Revenue
from sunworth.model.site.site import Site
from sunworth.model.site.stress import Build, Equipment, Stress, list_assets
from sunworth.model.site.values import Amount, for_periods
from sunworth.model.stress.accounts import Lines, Purchase
from sunworth.model.stress.worlds import World

_NO_TERMS = Load.model_construct()


def _by_month(site: Site, amounts: Sequence[Amount]) -> Floats:
    horizon = site.horizon
    real = [site.money.convert(one) for one in for_periods(amounts, horizon.periods)]
    return np.repeat(real, 12 * horizon.years_per_period)[: 12 * horizon.years]


def _by_load(site: Site, names: list[str], key: str, default: Sequence[Amount]) -> Floats:
    """Give one of the loads' terms in real money, as [month, load]."""
    loads = site.need(Stress).loads
    terms = (getattr(loads.get(name, _NO_TERMS), key) or default for name in names)
    return np.column_stack(
        [_by_month(site, (one,) if isinstance(one, Amount) else one) for one in terms]
    )


def _keep_up(world: World) -> Floats:
    """[month]: the share of their real value that prices to customers keep."""
    return world.markets.local.index[1:] ** (world.site.need(Stress).tariff.indexed_share - 1)


def set_tariffs(world: World, build: Build, scale: float) -> tuple[Floats, Floats]:
    """Give the real price of a kWh, and what it does to demand, each as [month, load]."""
    site, names, markets = world.site, world.hours.names, world.markets
    stress = site.need(Stress)
    fuel_share = stress.tariff.fuel_share
    fuel = (markets.real_fuel * markets.real_exchange)[1:]
    moved = (1 - fuel_share) * _keep_up(world) + fuel_share * fuel
    stated = build.tariff_per_kwh or site.need(Revenue).tariff_per_kwh
    tariff = scale * moved[:, None] * _by_load(site, names, "tariff_per_kwh", stated)
    written = world.stated.need(Revenue).tariff_per_kwh
    reference = _by_load(world.stated, names, "tariff_per_kwh", written)[0]
    if given := stress.demand.reference_tariff_per_kwh:
        reference[:] = site.money.convert(given)
    # A load that is served free has no price to answer to.
    priced = (tariff > 0) & (reference > 0)
    ratio = np.divide(tariff, reference, out=np.ones_like(tariff), where=priced)
    return tariff, ratio**stress.demand.elasticity


def count_operating(world: World, design: Design, life: Operation, tariff: Floats) -> Lines:
    site, markets, names = world.site, world.markets, world.hours.names
    stress, convert, years = site.need(Stress), site.money.convert, site.horizon.years
    running, subsidies, served = stress.costs, stress.subsidies, life.served_kwh
    sold_kwh = served.sum(axis=1)
    customers = world.hours.customers.repeat(12, axis=0)
    joining = np.diff(np.maximum.accumulate(customers), axis=0, prepend=0.0)
    pv_kw, battery_kwh = (
        np.broadcast_to(size, years).repeat(12) for size in (design.pv_kw, design.battery_kwh)
    )
    charge = (stress.tariff.service_charge_per_month,)
    charges = _by_load(site, names, "service_charge_per_month", charge) * customers
    fees = _by_load(site, names, "connection_fee", site.need(Revenue).connection_fee) * joining
    penalty = _by_load(site, names, "unserved_per_kwh", site.costs.unserved_per_kwh)
    at_pump = life.fuel_litres * convert(stress.fuel.price_per_litre or Amount(0.0))
    at_pump *= (markets.real_fuel * markets.real_exchange)[1:]
    step = site.horizon.years_per_period
    period_months = 12 * np.minimum(step, years - np.arange(years) // step * step).repeat(12)
    real = {
        "sales": (tariff * served).sum(axis=1),
        "service_charges": charges.sum(axis=1) * _keep_up(world),
        "connection_fees": fees.sum(axis=1) * _keep_up(world),
        "subsidies": convert(subsidies.per_kwh) * sold_kwh
        + convert(subsidies.per_customer_month) * customers.sum(axis=1)
        + subsidies.fuel_share * at_pump,
        "fuel": -at_pump * stress.fuel.transport.markup,
        "operation": -convert(running.fixed_per_month)
        - convert(running.per_pv_kw_year) / 12 * pv_kw
        - convert(running.per_battery_kwh_year) / 12 * battery_kwh
        - convert(running.per_generator_hour) * life.generator_hours.sum(axis=1)
        - _by_month(site, site.costs.operation_per_kwh) * sold_kwh
        - _by_month(site, site.costs.insurance_per_pv_kw) / period_months * pv_kw,
        "penalties": -(penalty * life.shed_kwh).sum(axis=1),
    }
    lines = {name: np.append(0.0, cash) * markets.local.index for name, cash in real.items()}
    lines["subsidies"][0] = convert(subsidies.opening_cash)
    return lines


def list_purchases(world: World, design: Design, life: Operation) -> list[Purchase]:
    site, markets, period = world.site, world.markets, world.period_of_month
    stress, horizon = site.need(Stress), site.horizon
    grant_share = world.futures.grant_share[world.future, period]
    again_share = grant_share * stress.subsidies.grant_covers_replacements
    fixed = np.zeros(len(period))
    step = 12 * horizon.years_per_period
    fixed[:-1:step] = _by_month(site, site.costs.fixed_per_period)[::step]
    fixed *= markets.local.index
    purchases = [Purchase("fixed_costs", fixed, fixed * grant_share, None)]
    for name, asset, added, replaced in _count_units(world, design, life):
        price = markets.import_index if asset.imported else markets.local.index
        price = price * site.money.convert(asset.cost)
        if name in world.futures.price_factor:
            price *= world.futures.price_factor[name][world.future, period]
        months = 12 * stress.tax.depreciation_years.get(name, asset.life_years)
        purchases += [
            Purchase("assets", added * price, added * price * grant_share, months),
            Purchase("replacements", replaced * price, replaced * price * again_share, months),
        ]
    return [one for one in purchases if one.spent.any()]


def _count_units(
    world: World, design: Design, life: Operation
) -> Iterator[tuple[str, Asset | Equipment, Floats, Floats]]:
    """Yield each asset, with the units that are added and that are replaced in each month."""
    site = world.site
    assert site.hardware
    years, step = site.horizon.years, site.horizon.years_per_period
    # As in the plan, what a period's new customers need is bought at its start.
    connected = np.maximum.accumulate(world.hours.customers.sum(axis=1))
    installed = {
        "pv_kw": design.pv_kw,
        "battery_kwh": design.battery_kwh,
        "inverter_kw": design.inverter_kw or 0.0,
        "diesel_kw": sum(design.generators_kw),
        "customer": connected[np.minimum((np.arange(years) // step + 1) * step, years) - 1],
        "site": 1.0,
    }
    assets = list_assets(site)
    cell_years = min(
        (one.life_years for one in assets.values() if one.per == "battery_kwh"), default=0
    )
    for name, asset in assets.items():
        added, replaced = np.zeros((2, 12 * years + 1))
        added[:-1:12] = np.diff(np.broadcast_to(installed[asset.per], years), prepend=0.0)
        is_cells = asset.per == "battery_kwh" and asset.life_years == cell_years
        if asset.per == "diesel_kw":
            replaced[1:] = life.generators_replaced @ np.array(design.generators_kw)
        elif is_cells and site.hardware.battery.life != "years":
            replaced[1:] = life.battery_replaced_kwh
        else:
            for age in range(12 * asset.life_years, 12 * years, 12 * asset.life_years):
                replaced[age:] += added[:-age]
        replaced[-1] = 0.0
        yield name, asset, added, replaced
