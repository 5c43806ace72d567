"""Random streams. Each purpose has its own, so that one more draw here moves nothing there."""

import hashlib

import numpy as np


def make_generator(seed: int, *purpose: str | int) -> np.random.Generator:
    """Start the stream that a site's seed gives to a purpose, such as ("load", "kiosk")."""
    label = hashlib.sha256(repr([str(part) for part in purpose]).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(label[:16], "little")])
