"""Measures of the spread of NPV over the futures."""

import numpy as np

from sunworth.model.arrays import Floats


def measure_cvar(npv: Floats, probability: Floats, tail: float) -> float:
    """Give the mean NPV of the worst `tail` of the probability."""
    order = np.argsort(npv)
    taken = np.diff(np.minimum(np.cumsum(probability[order]), tail), prepend=0.0)
    return float(taken @ npv[order] / taken.sum())
