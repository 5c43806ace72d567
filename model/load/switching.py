"""The compiled heart of the synthesis: switching devices on and off by the minute."""

import numpy as np
from numba import njit

from sunworth.model.arrays import Bools, Floats, Ints
from sunworth.model.load.appliance import MINUTES_PER_DAY


@njit(cache=True)
def _step(changes: Floats, at: float, size: float) -> None:
    # Sharing a switching between two minutes keeps the energy exact.
    minute = int(at)
    changes[minute] += size * (minute + 1 - at)
    changes[minute + 1] += size * (at - minute)


@njit(cache=True)
def switch_devices(
    is_open: Bools,
    on_minutes: Floats,
    cycle_minutes: float,
    devices: int,
    peak_minute: Ints,
    aimed_share: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Give the share of one appliance's devices that is on, as [day, minute].

    The day's open minutes are joined in a ring. Each device lays its events round the ring with
    random gaps, so they never overlap and no open minute is favoured. A share of the devices,
    `aimed_share`, begins with an event that covers the class's peak minute.
    """
    share_on = np.zeros(is_open.shape)
    gaps = np.empty(MINUTES_PER_DAY)
    for day in range(len(is_open)):
        ring = np.flatnonzero(is_open[day])
        size = len(ring)
        events = max(1, int(on_minutes[day] / cycle_minutes))
        length, idle = on_minutes[day] / events, max(size - on_minutes[day], 0.0)
        aimed = aimed_share[day] if is_open[day, peak_minute[day]] else 0.0
        peak = np.searchsorted(ring, peak_minute[day])
        changes = np.zeros(3 * size + 2)
        for _ in range(devices):
            if rng.random() < aimed:
                at = (peak - rng.random() * max(length - 1, 0.0)) % size
            else:
                at = rng.random() * size
            total = 0.0
            for event in range(events):
                gaps[event] = 1 - rng.random()
                total += gaps[event]
            for event in range(events):
                _step(changes, at, 1.0)
                _step(changes, at + length, -1.0)
                at += length + gaps[event] * idle / total
        running = 0.0
        for place in range(len(changes)):
            running += changes[place]
            if running > 1e-9:
                share_on[day, ring[place % size]] += running / devices
    return share_on
