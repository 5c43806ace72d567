"""Days of load from appliances, after LoadProGen (Mandelli and others, 2016)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from sunworth.model.arrays import Bools, Floats
from sunworth.model.load.appliance import MINUTES_PER_DAY, Appliance
from sunworth.model.load.coincidence import solve_coincidence
from sunworth.model.load.pool import MAX_SIMULATED_USERS, POOL_DAYS, ClassDays
from sunworth.model.load.switching import switch_devices
from sunworth.model.seeds import make_generator

_MAX_SIZES = 5


def synthesise_classes(
    appliances: Sequence[Appliance],
    users: Mapping[str, Floats],
    variability: float,
    coincidence: Mapping[str, float],
    seed: int,
) -> list[ClassDays]:
    """Draw a pool of days for each class that has users in some year.

    Appliances with their own months or weekdays get a pool of their own. Few users peak harder
    than many, so a growing class is drawn at several sizes.
    """
    groups = defaultdict(list)
    for one in appliances:
        if one.kwh_per_day > 0 and users[one.user_class].any():
            groups[one.user_class, one.months, one.weekdays].append(one)
    pools = []
    for (name, months, weekdays), group in groups.items():
        sizes = _choose_sizes(users[name])
        rng = make_generator(seed, "load", name, repr((months, weekdays)))
        minutes = synthesise_minutes(group, sizes, variability, coincidence.get(name), rng)
        hours = minutes.reshape(len(sizes), -1, 24, 60).mean(axis=3)
        pools.append(ClassDays(name, months, weekdays, users[name], sizes, hours))
    return pools


def _choose_sizes(users: Floats) -> Floats:
    present = np.ceil(users[users > 0])
    sizes = np.unique(present)
    if len(sizes) <= _MAX_SIZES:
        return sizes
    return np.unique(np.geomspace(sizes[0], sizes[-1], _MAX_SIZES).round())


def synthesise_minutes(
    appliances: Sequence[Appliance],
    sizes: Sequence[float] | Floats,
    variability: float,
    coincidence: float | None,
    rng: np.random.Generator,
) -> Floats:
    """Give one class's load in kW as [number of users, day, minute]."""
    on_minutes = np.array([_vary_minutes(one, variability, rng) for one in appliances])
    is_open = [
        _vary_windows(one, needed, variability, rng)
        for one, needed in zip(appliances, on_minutes, strict=True)
    ]
    user_kw = np.array([one.power_w * one.count / 1000 for one in appliances])

    possible_kw = np.zeros((POOL_DAYS, MINUTES_PER_DAY))
    scattered_kw = np.zeros_like(possible_kw)
    for kw, mask, needed in zip(user_kw, is_open, on_minutes, strict=True):
        possible_kw += kw * mask
        scattered_kw += mask * (kw * needed / mask.sum(axis=1))[:, None]
    most_kw = possible_kw.max(axis=1)
    is_peak_time = possible_kw >= most_kw[:, None] * (1 - 1e-9)
    peak_minute = (is_peak_time * (1 + rng.random(possible_kw.shape))).argmax(axis=1)
    unaimed = scattered_kw[np.arange(POOL_DAYS), peak_minute] / most_kw

    load_kw = np.zeros((len(sizes), *possible_kw.shape))
    for load, users in zip(load_kw, sizes, strict=True):
        target = coincidence or solve_coincidence(scattered_kw.mean(axis=1) / most_kw, users)
        aimed = np.clip((target - unaimed) / np.maximum(1 - unaimed, 1e-9), 0, 1)
        for one, kw, mask, needed in zip(appliances, user_kw, is_open, on_minutes, strict=True):
            devices = max(1, round(one.count * min(users, MAX_SIMULATED_USERS)))
            cycle = float(one.cycle_minutes)
            load += (
                users * kw * switch_devices(mask, needed, cycle, devices, peak_minute, aimed, rng)
            )
    return load_kw


def _vary_minutes(one: Appliance, variability: float, rng: np.random.Generator) -> Floats:
    """Vary the time of use in opposite pairs of days, so that its mean is the table's exactly."""
    minutes = 60 * one.hours_per_day
    share = variability if one.hours_variability is None else one.hours_variability
    change = min(share * minutes, MINUTES_PER_DAY - minutes) * rng.uniform(-1, 1, POOL_DAYS // 2)
    return minutes + np.concatenate([change, -change])


def _vary_windows(
    one: Appliance, on_minutes: Floats, variability: float, rng: np.random.Generator
) -> Bools:
    """Move each window's edges, then widen the days that cannot hold their time of use."""
    share = variability if one.window_variability is None else one.window_variability
    is_open = np.zeros((POOL_DAYS, MINUTES_PER_DAY), dtype=bool)
    for start, end in one.windows:
        reach = 0 if end - start == MINUTES_PER_DAY else share * (end - start) / 2
        moves = (reach * rng.uniform(-1, 1, (2, POOL_DAYS))).round().astype(int)
        for day, first, last in zip(is_open, start + moves[0], end + moves[1], strict=True):
            length, first = max(last - first, 1), first % MINUTES_PER_DAY
            day[first : first + length] = True
            day[: max(first + length - MINUTES_PER_DAY, 0)] = True
    while (short := is_open.sum(axis=1) < on_minutes - 1e-9).any():
        narrow = is_open[short]
        is_open[short] = narrow | np.roll(narrow, 1, axis=1) | np.roll(narrow, -1, axis=1)
    return is_open
