"""Every method for every stakeholder, and the overall ranking."""

from dataclasses import dataclass

import numpy as np

from sunworth.model.arrays import Floats, Ints
from sunworth.model.errors import Fault, InputError, raise_faults
from sunworth.model.ranking.matrix import Matrix, place
from sunworth.model.ranking.outranking import find_criterion_flows, run_regime
from sunworth.model.ranking.preferences import Preferences, Stakeholder
from sunworth.model.ranking.smaa import Smaa, find_confidence, run_smaa
from sunworth.model.ranking.vikor import Vikor, run_vikor
from sunworth.model.ranking.weights import View, find_view
from sunworth.model.seeds import make_generator

METHODS = ("VIKOR", "PROMETHEE II", "SMAA-2", "REGIME")
ANYONE = "no stated weights"
_REGIME_DRAWS = 2_000


@dataclass(frozen=True)
class Opinion:
    """How the options fare with one stakeholder."""

    name: str
    influence: float
    view: View
    vikor: Vikor
    net_flow: Floats
    smaa: Smaa
    regime: Floats

    @property
    def places(self) -> tuple[Ints, Ints]:
        """The first and last shared place, as [method, option]."""
        scores = [-self.vikor.distance, self.net_flow, self.smaa.holistic, self.regime]
        return place(np.array(scores))

    @property
    def mean_rank(self) -> Floats:
        return np.asarray(1 + np.mean(self.places, axis=(0, 1)))


@dataclass(frozen=True)
class Panel:
    opinions: list[Opinion]
    unweighted: Smaa
    """SMAA-2 over all possible weights."""
    confidence: Floats

    @property
    def mean_rank(self) -> Floats:
        """The mean over the methods, and over the stakeholders by their influence."""
        say = [one.influence for one in self.opinions]
        return np.asarray(np.average([one.mean_rank for one in self.opinions], 0, say))


def hold_panel(matrix: Matrix, preferences: Preferences) -> Panel:
    parties, seed = preferences.stakeholders or {ANYONE: Stakeholder()}, preferences.seed
    views: list[View] = []
    faults: list[Fault] = []
    for name, party in parties.items():
        try:
            views.append(find_view(party, matrix.criteria))
        except InputError as error:
            faults += error.within(f"stakeholders.{name}").faults
    raise_faults(faults)
    # Each starts the same stream, so that two parties who think alike get the same figures.
    drawn = [
        view.draw(preferences.draws, preferences.weight_uncertainty, make_generator(seed, "rank"))
        for view in (*views, find_view(Stakeholder(), matrix.criteria))
    ]
    smaa, flows = run_smaa(matrix, drawn, seed), find_criterion_flows(matrix)
    opinions = [
        Opinion(
            name,
            party.influence,
            views[at],
            run_vikor(matrix, views[at].weights, preferences.majority_weight),
            flows @ views[at].weights,
            smaa[at],
            run_regime(matrix, drawn[at][:_REGIME_DRAWS]),
        )
        for at, (name, party) in enumerate(parties.items())
    ]
    return Panel(opinions, smaa[-1], find_confidence(matrix, smaa[-1].central_weights, seed))
