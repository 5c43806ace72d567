"""The first look at a site."""

from pydantic import Field

from sunworth.model.site.questions import Questions
from sunworth.model.site.risks import RiskEntry
from sunworth.model.site.section import Section
from sunworth.model.site.values import Amount


class Screening(Section):
    """The first look at a site."""

    questions: Questions = Field(default_factory=Questions)
    """The go or no-go questions."""
    risks: dict[str, RiskEntry] = Field(default_factory=dict)
    """Changes to the starting list of risks, and risks of your own, by name."""

    def list_no_gos(self) -> list[str]:
        """Give one sentence for each answer that stops the project."""
        return [one.finding for one in self.questions.list_answers() if one.status == "no-go"]

    def response_costs(self) -> list[tuple[str, tuple[Amount, ...]]]:
        """Give each adopted response that has a cost: its name, and a `PerPeriod` amount."""
        return [
            (f"{name} ({risk.response})", risk.cost_per_period)
            for name, risk in self.risks.items()
            if risk.applies and risk.response and risk.cost_per_period
        ]
