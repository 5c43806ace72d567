"""What the user must know about a stress test's inputs."""

import numpy as np

from sunworth.model.site.economics import Finance
from sunworth.model.site.stress import Stress
from sunworth.model.stress.accounts import find_fixed_rate, is_hard
from sunworth.model.stress.life import Life
from sunworth.model.stress.worlds import Worlds


def list_doubts(worlds: Worlds, lives: list[Life]) -> list[str]:
    site, first = worlds.site, lives[0]
    assert site.hardware
    stress, finance = site.need(Stress), site.need(Finance)
    doubts = []
    assumed = [
        f"{getattr(getattr(stress, section), key):.1%} for {label} (stress.{section}.{key})"
        for section, key, label in (
            ("demand", "level_spread", "the level of demand"),
            ("solar", "bias_spread", "the solar record"),
        )
        if key not in getattr(stress, section).model_fields_set
    ]
    if assumed:
        doubts.append(f"The site states no error, so one is assumed: {' and '.join(assumed)}.")
    moving = stress.economy.exchange.monthly_spread or stress.economy.exchange.change_per_year
    if is_hard(site, stress.loan.currency) and finance.loan_share:
        if not moving:
            doubts.append(
                f"The loan is in {stress.loan.currency}, but the exchange rate only follows "
                "inflation, so currency risk is not tested. Set stress.economy.exchange."
            )
        if finance.inflation and stress.loan.fixed_rate is None:
            doubts.append(
                f"finance.loan_rate is read as a local rate, which makes it about "
                f"{find_fixed_rate(site, first.world.markets):.1%} in {stress.loan.currency}. If "
                "it is the lender's own rate, give it as stress.loan.fixed_rate."
            )
    if not first.world.hours.customers.any() and _counts_customers(worlds):
        doubts.append("demand.users counts no customers, so nothing is paid for each customer.")
    if unread := site.hardware.battery.list_unread_keys():
        doubts.append(f"The battery's model and life do not read {', '.join(unread)}.")
    if not np.any(first.design.pv_kw) and not first.design.generators_kw:
        doubts.append("At these prices the plan builds no PV, so nothing is sold.")
    if site.limits.model_fields_set and stress.designs:
        doubts.append("The section limits binds the plan alone; stated designs are not held to it.")
    return doubts


def _counts_customers(worlds: Worlds) -> bool:
    site, stress = worlds.site, worlds.site.need(Stress)
    assert site.revenue
    amounts = (
        *site.revenue.connection_fee,
        stress.tariff.service_charge_per_month,
        stress.subsidies.per_customer_month,
        *(asset.cost for asset in site.assets.values() if asset.per == "customer"),
    )
    return any(amount.value for amount in amounts)
