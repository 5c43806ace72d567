"""What a site costs, what it earns, and how it is paid for."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from sunworth.model.errors import Fault
from sunworth.model.finance import deflate_rate
from sunworth.model.site.section import Section
from sunworth.model.site.values import (
    NOTHING,
    Amount,
    Efficiency,
    NonNegative,
    PerPeriod,
    Rate,
    Share,
    Whole,
)

if TYPE_CHECKING:
    from sunworth.model.site.site import Site


class Asset(Section):
    """Something that is bought, wears out and is bought again."""

    cost: Amount
    """Its price for each unit of `per`."""
    per: Literal["pv_kw", "battery_kwh", "customer"]
    """What it is bought for."""
    life_years: Whole = Field(ge=1)
    """It is depreciated over this many years, and then bought again."""
    imported: bool = False
    """Whether a weaker currency makes it dearer."""


class Costs(Section):
    """Costs other than assets."""

    fixed_per_period: PerPeriod[Amount] = (NOTHING,)
    """Paid at the start of each period: design, transport, licences. Grants cover it."""
    insurance_per_pv_kw: PerPeriod[Amount] = (NOTHING,)
    """Paid at the start of each period on all installed PV."""
    operation_per_kwh: PerPeriod[Amount] = (NOTHING,)
    """The running cost of each kWh sold."""
    unserved_per_kwh: PerPeriod[Amount] = (NOTHING,)
    """The cost of each kWh demanded and not served."""


class Revenue(Section):
    """What customers pay."""

    tariff_per_kwh: PerPeriod[Amount]
    """The price of a kWh."""
    connection_fee: PerPeriod[Amount] = (NOTHING,)
    """Paid by each customer in the year of joining."""


class Finance(Section):
    """Rates, grants, debt and tax."""

    discount_rate: Rate
    """The required yearly return on equity. It is nominal if `inflation` is given."""
    inflation: Rate = 0.0
    """Turns the nominal discount and loan rates into real ones."""
    loan_rate: Rate | None = None
    """The yearly interest. It is nominal if `inflation` is given."""
    loan_share: Share = 0.0
    """The share of assets and fixed costs that is borrowed. It does not change the NPV."""
    loan_years: Whole = Field(5, ge=1, le=100)
    """Each loan is repaid in this many level payments."""
    grant_share: PerPeriod[Share] = (0.0,)
    """The share of assets and fixed costs that a grant pays."""
    tax_rate: Share = Field(0.0, lt=1)
    """On operating profit less depreciation. A loss counts as a credit."""
    depreciate_net_of_grants: bool = False
    """Keep assets on the books at the owner's share of their cost, not the full cost."""
    terminal_share: Share = 0.0
    """The share of book value that comes back at the end, untaxed."""

    def find_faults(self, site: "Site") -> Iterator[Fault]:  # noqa: ARG002
        if self.loan_share and self.loan_rate is None:
            yield Fault("loan_rate", "There is a loan but no rate.", "Add it, such as 0.12.")

    @property
    def real_discount_rate(self) -> float:
        return deflate_rate(self.discount_rate, self.inflation)

    @property
    def real_loan_rate(self) -> float:
        return deflate_rate(self.loan_rate or 0.0, self.inflation)


class Risk(Section):
    """How much the plan cares about its worst futures."""

    cvar_weight: NonNegative = 0.0
    """The objective is expected NPV plus this weight times the CVaR."""
    cvar_tail: Efficiency = 0.1
    """CVaR is the mean NPV of this share of the futures, the worst."""


class Limits(Section):
    """What the plan must respect."""

    min_coverage: Share = 0.0
    """The share of demand that solar must meet in every year of every scenario."""
    max_pv_kw: NonNegative | None = None
    """The most PV that the land holds."""
