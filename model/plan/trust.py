"""What the uncertainty among the futures is worth (Birge and Louveaux's VSS and EVPI)."""

from dataclasses import replace

import numpy as np

from sunworth.model.arrays import Floats
from sunworth.model.errors import InputError
from sunworth.model.plan.decomposed import solve_decomposed
from sunworth.model.plan.futures import Futures
from sunworth.model.plan.program import Program, build_program
from sunworth.model.site.economics import Risk


def value_uncertainty(program: Program, customers: Floats) -> dict[str, float | None]:
    """Give both values with no risk weight. None means that a plan compared is unbounded."""
    neutral = replace(program, terms=replace(program.terms, risk=Risk()))
    futures = program.futures
    values: dict[str, float | None] = dict.fromkeys(
        ("value_of_stochastic_solution", "value_of_perfect_information")
    )
    apart = replace(futures, node=np.arange(futures.node.size).reshape(futures.node.shape))
    mean = build_program(neutral.terms, program.scenarios, customers, _average(futures))
    try:
        stochastic = solve_decomposed(neutral).bound
        first_builds = solve_decomposed(mean).capacity[
            0, :, : program.terms.horizon.certain_periods
        ]
        mean_value = solve_decomposed(neutral, first_builds).bound
        values["value_of_stochastic_solution"] = stochastic - mean_value
        foresight = solve_decomposed(replace(neutral, futures=apart)).bound
        values["value_of_perfect_information"] = foresight - stochastic
    except InputError:
        return values
    return values


def _average(futures: Futures) -> Futures:
    def mean(values: Floats) -> Floats:
        return (futures.probability @ values)[None]

    return Futures(
        ["the mean future"],
        np.ones(1),
        np.arange(futures.node.shape[1])[None],
        mean(futures.demand_factor),
        mean(futures.grant_share),
        {name: mean(factor) for name, factor in futures.price_factor.items()},
    )
