"""Move a time-shared fleet's sites and slot powers together, to lower its busiest slot's load.

The load is the inverse of the headroom. The method is resilient propagation (Rprop), which needs
only the gradient's signs: the load has a sharp bend wherever a user changes UAV.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from uavnoma.algorithms.time_sharing.load import Load
from uavnoma.algorithms.time_sharing.problem import Problem
from uavnoma.model.geometry import ground_distances_m
from uavnoma.model.units import Floats
from uavnoma.planning.airspace import Airspace

_BANDS = 4  # Further subchannels share their power with a neighbour until the final solve.
_SHARPNESS, _FINAL_SHARPNESS = 16.0, 64.0  # Of the smoothed load
_SITE_STEP = np.array([0.08, 0.08, 0.05])  # Of the users' distance twice, and of the altitude
_POWER_STEP, _LONGEST_STEP = 0.25, 4.0  # In natural logs, and in first steps
_GROW, _SHRINK = 1.2, 0.5
_LOWEST_LOG_POWER = -7.0  # Over the budget, and over the strongest band: it must be able to return.
_DAMPING = 0.25  # Of the changes in who is admitted


class Ascended(NamedTuple):
    """Where an ascent ended."""

    sites_m: Floats
    power_w: Floats  # [uav, subchannel]
    headroom: float  # An estimate for everyone, admitted or not


def ascend(
    airspace: Airspace,
    problem: Problem,
    sites_m: Floats,
    power_w: Floats,
    *,
    steps: int,
    axes: int = 3,
    admitting: bool = False,
) -> Ascended:
    """Better powers and sites. `axes` is 0 for powers alone, and 2 to keep the altitudes.

    With `admitting`, only the users who fit count, so that those who cannot be served do not draw
    the UAVs away from those who can.
    """
    banded, spread = problem.in_bands(_BANDS)
    budget_w, price = problem.budget_w[:, None], None

    def load_at(log_gain: Floats) -> Load:
        load = Load(banded.with_gains(np.exp(log_gain)))
        if price is not None and len(price) == len(load.price):
            load.price = price
        return load

    # A UAV's powers are `budget * exp(total) * softmax(split)`.
    share = np.maximum(power_w @ (spread.T > 0) / budget_w, np.exp(_LOWEST_LOG_POWER))
    total, split = np.minimum(np.log(share.sum(axis=1, keepdims=True)), 0), np.log(share)
    distance_m = ground_distances_m(airspace.users_m, sites_m[:, :2]).min(axis=1).mean()
    scale_m = np.column_stack([*[np.hypot(distance_m, sites_m[:, 2])] * 2, sites_m[:, 2]])
    first_step = np.hstack(
        [
            scale_m * _SITE_STEP * (np.arange(3) < axes),
            np.full((problem.uavs, 1 + banded.subchannels), _POWER_STEP),
        ]
    )
    step, before = first_step.copy(), np.zeros(first_step.shape)
    log_gain, slope = airspace.log_gains(sites_m)
    admitted = np.ones(problem.users)
    if admitting:
        reachable = problem.with_gains(np.exp(log_gain)).reachable
        admitted = np.where(reachable | ~reachable[problem.demand_mbps > 0].any(), 1.0, 0.0)
    best = np.inf, sites_m, share * budget_w

    for _ in range(steps):
        parts, load = softmax(split, axis=1), load_at(log_gain)
        band_w = budget_w * np.exp(total) * parts
        priced, gradient = load.at(band_w, problem.demand_mbps * admitted, _SHARPNESS)
        price = load.price
        if admitting or priced.log_load < best[0]:  # Loads of unlike users cannot be compared.
            best = priced.log_load, sites_m, band_w
        if admitting:
            admitted += _DAMPING * (_those_who_fit(problem, priced.cost) - admitted)

        by_band = gradient.sum(axis=2)
        by_total = by_band.sum(axis=1, keepdims=True)
        by_site = np.einsum("ju,kuj->jk", gradient.sum(axis=1), slope)
        direction = -np.sign(np.hstack([by_site, by_total, by_band - parts * by_total]))
        agreement = direction * before
        step *= np.select([agreement > 0, agreement < 0], [_GROW, _SHRINK], 1)
        step, before = np.minimum(step, _LONGEST_STEP * first_step), direction * (agreement >= 0)
        change = before * step
        total = np.clip(total + change[:, 3:4], _LOWEST_LOG_POWER, 0)
        split = split + change[:, 4:]
        split = np.maximum(split - split.max(axis=1, keepdims=True), _LOWEST_LOG_POWER)
        if axes:
            sites_m = airspace.admit(sites_m + change[:, :3])
            log_gain, slope = airspace.log_gains(sites_m)

    _, sites_m, band_w = best
    load = load_at(airspace.log_gains(sites_m)[0])
    priced, _ = load.at(band_w, problem.demand_mbps, _FINAL_SHARPNESS)
    return Ascended(sites_m, band_w @ spread, float(np.exp(-priced.log_load)))


def _those_who_fit(problem: Problem, cost: Floats) -> Floats:
    """[user]: the part of it that fits, taking users by priority and then the cheapest a person.

    `cost` is the load that each Mb/s adds, and the fleet can carry a load of 1.
    """
    load = cost * problem.demand_mbps
    possible = load <= 1
    order = np.lexsort((load / problem.people, -problem.priority, ~possible))
    room = 1 - (np.cumsum(load[order]) - load[order])
    fits = np.zeros(problem.users)
    fits[order] = np.clip(room / np.maximum(load[order], 1e-300), 0, 1)
    return fits * possible
