"""What must hold of every draw and of the central case's accounts."""

from sunworth.tasks.bundle import Bundle, Output
from sunworth.tasks.checks import Suite, between, run_suites
from sunworth.tasks.stage import stage


@stage("check accounts")
def check_accounts(central: Bundle, drawn: Bundle) -> Output:
    from sunworth.model.stress.accounts import CASH_LINES

    draws = drawn.table("draws").set_index(["design", "dispatch", "draw"])
    months = central.table("accounts").set_index(["design", "dispatch", "currency", "month"])
    cash = months[list(CASH_LINES)]
    months["gap"] = (cash.sum(axis=1) - months["equity_cash"]) / cash.abs().sum(axis=1).clip(
        lower=1
    )
    of_draws = [
        between("Every month's balance sheet balances, in every draw", "imbalance", 0, 1e-9),
        between("Every draw has an NPV", "npv", -1e300, 1e300),
        between("No more load is shed than is demanded", "lost_load_share", 0, 1 + 1e-9),
    ]
    of_months = [
        between("Each month's lines sum to the owner's cash", "gap", -1e-9, 1e-9),
        between("Debt is never negative", "debt", low=-1e-6),
        between("Tax is never refunded", "tax", high=1e-6),
    ]
    return run_suites(Suite("draws", draws, of_draws), Suite("accounts", months, of_months))
