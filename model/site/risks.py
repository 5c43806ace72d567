"""An entry of the risk register, as the site file gives it."""

from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator

from sunworth.model.site.section import Section
from sunworth.model.site.values import Amount, PerPeriod

Likelihood = Literal["very unlikely", "unlikely", "somewhat likely", "likely", "very likely"]
Impact = Literal["very small", "small", "medium", "large", "very large"]
Kind = Literal["threat", "opportunity"]
Response = Literal["avoid", "transfer", "mitigate", "exploit", "share", "enhance", "accept"]

LIKELIHOODS: tuple[Likelihood, ...] = get_args(Likelihood)
IMPACTS: tuple[Impact, ...] = get_args(Impact)


def _read_scale(labels: tuple[str, ...]) -> BeforeValidator:
    def read(value: Any) -> Any:
        if type(value) is int and 1 <= value <= len(labels):
            return labels[value - 1]
        return value.strip().casefold() if isinstance(value, str) else value

    return BeforeValidator(read)


class RiskEntry(Section):
    """A change to a risk of the starting list, or a risk of your own."""

    kind: Kind | None = None
    """A risk of your own is a threat unless this says otherwise."""
    likelihood: Annotated[Likelihood | None, _read_scale(LIKELIHOODS)] = None
    """One of the five labels, or 1 to 5."""
    impact: Annotated[Impact | None, _read_scale(IMPACTS)] = None
    """One of the five labels, or 1 to 5."""
    diversifiable: bool | None = None
    """Whether it strikes one site at a time, so that a portfolio evens it out."""
    response: Response | None = None
    """The response that you adopt."""
    action: str | None = None
    """What you will do, in your own words."""
    cost_per_period: PerPeriod[Amount] | None = None
    """What the response costs at the start of each period. The appraisal pays it."""
    applies: bool = True
    """`no` takes the risk off the register."""
