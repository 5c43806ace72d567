"""How much of what a class could draw at once it really draws at its peak."""

import numpy as np

from sunworth.model.arrays import Floats


def find_coincidence(load_factor: Floats, users: float) -> Floats:
    """Give the coincidence factor: 1 for a single user, falling as users are added.

    It is an empirical law of the kind that LoadProGen uses. Its constants have not been checked
    against a printed source.
    """
    factor = np.clip(load_factor, 1e-9, 1)
    chance = 0.187 + 0.813 * np.exp(-4 * ((1 - factor) ** 2 + (1 - factor) ** 16))
    of_many = factor * (1 - (1 - chance) ** (1 / factor)) / chance
    return of_many + (1 - of_many) / np.sqrt(max(users, 1))


def solve_coincidence(mean_share: Floats, users: float) -> Floats:
    """Find the factor that agrees with the load factor which it implies.

    `mean_share` is the day's mean power over the most that the class could draw.
    """
    low, high = np.clip(mean_share, 1e-12, 1), np.ones_like(mean_share)
    for _ in range(30):
        middle = (low + high) / 2
        too_low = find_coincidence(mean_share / middle, users) > middle
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return high
