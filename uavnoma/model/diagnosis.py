"""Why an allocation gives what it gives: each link's budget, and what holds the efficiency back."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from uavnoma.model.channel import elevation_deg, los_probability
from uavnoma.model.constraints import TOLERANCE
from uavnoma.model.evaluation import Evaluation
from uavnoma.model.geometry import positions_m
from uavnoma.model.network import network_of
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, to_db

CLOSE = 1e-3  # Within this share of a limit or an extreme counts as on it: solvers stop short.
_ROLES = ("primary", "secondary", "third", "fourth")


@dataclass(frozen=True)
class LinkBudget:
    """One link from the UAV's antenna to the user's rate."""

    uav: int
    subchannel: int
    distance_m: float | None  # These three are None for a scenario with its own gains.
    elevation_deg: float | None
    los_probability: float | None
    path_loss_db: float  # Antennas and the fade margin left out
    fade_margin_db: float
    uav_antenna_gain_dbi: float
    user_antenna_gain_dbi: float
    bandwidth_mhz: float  # Of its subchannel
    power_w: float
    signal_w: float
    slot_interference_w: float
    uav_interference_w: dict[int, float]  # From each other UAV that uses the subchannel
    mbs_interference_w: float
    noise_w: float
    sinr: float
    share: float  # Of the time
    throttling: float  # The share of its rate that the backhaul lets through
    rate_mbps: float
    stronger_users: tuple[int, ...]  # Of the same slot; their signals interfere
    weaker_users: tuple[int, ...]  # Of the same slot; their signals are cancelled
    undecodable_users: tuple[int, ...]  # Weaker users whose signals it could not really cancel


@dataclass(frozen=True)
class Bottlenecks:
    """Who sets the two terms of `f_EE`, and the constraints that hold with equality."""

    slowest_users: tuple[int, ...]  # For the objective headroom, relative to their minima
    peak_power_uavs: tuple[int, ...]
    users_at_minimum: tuple[int, ...]  # C5
    uavs_at_capacity: tuple[int, ...]  # C6
    uavs_at_power_limit: tuple[int, ...]  # C8
    users_at_equal_power: tuple[int, ...]  # C4: as much power as the next weaker user


def role_name(position: int) -> str:
    """What to call the user at a position of its slot, counted from the strongest."""
    return _ROLES[position] if position < len(_ROLES) else f"number {position + 1}"


def idle_links(evaluation: Evaluation) -> set[int]:
    """The links that carry next to nothing: a power step turns links down, but keeps them."""
    return set(np.flatnonzero(evaluation.idle).tolist())


def user_link_budgets(scenario: Scenario, evaluation: Evaluation, user: int) -> list[LinkBudget]:
    """The budget of each of a user's links, the fastest first."""
    budgets = [
        _link_budget(scenario, evaluation, slot, place)
        for slot in evaluation.links.slots
        for place, link in enumerate(slot)
        if evaluation.allocation[link].user == user
    ]
    return sorted(budgets, key=lambda budget: -budget.rate_mbps)


def bottlenecks(scenario: Scenario, evaluation: Evaluation) -> Bottlenecks:
    """What stands in the way of a higher efficiency. A broken constraint is not a binding one."""
    network, links = network_of(scenario), evaluation.links
    rates_mbps, powers_w = evaluation.user_rate_mbps, evaluation.uav_power_w
    idle = idle_links(evaluation)
    tied = {
        int(links.user[stronger])
        for slot in links.slots
        for stronger, weaker in pairwise(slot)
        if stronger not in idle and _just_under(links.power_w[[stronger]], links.power_w[weaker])
    }
    standing, minima = rates_mbps, network.min_rate_mbps
    if scenario.objective == "headroom":
        standing = np.divide(rates_mbps, minima, np.full(len(minima), np.inf), where=minima > 0)
    return Bottlenecks(
        slowest_users=_just_under(standing.min(), standing),
        peak_power_uavs=_just_under(powers_w, evaluation.peak_power_w),
        users_at_minimum=_just_under(network.min_rate_mbps, rates_mbps),
        uavs_at_capacity=_just_under(evaluation.uav_load_mbps, network.capacity_mbps),
        uavs_at_power_limit=_just_under(powers_w, network.max_power_w),
        users_at_equal_power=tuple(sorted(tied)),
    )


def _just_under(lower: Floats | float, upper: Floats | float) -> tuple[int, ...]:
    near = (lower >= upper * (1 - CLOSE)) & (lower <= upper * (1 + TOLERANCE))
    return tuple(np.flatnonzero(near).tolist())


def _link_budget(
    scenario: Scenario, evaluation: Evaluation, slot: tuple[int, ...], place: int
) -> LinkBudget:
    links, link = evaluation.links, slot[place]
    user, uav, subchannel, power_w = evaluation.allocation[link][:4]
    below, above = scenario.users[user], scenario.uavs[uav]
    distance_m = angle_deg = in_sight = None
    antennas_dbi = (0.0, 0.0)  # A scenario's own gains include them.
    if scenario.gain is None:
        ground_m = math.dist(*positions_m([below, above]))
        distance_m = math.hypot(ground_m, above.altitude_m)
        angle_deg = float(elevation_deg(ground_m, above.altitude_m))
        in_sight = float(los_probability(angle_deg, scenario.radio.propagation))
        antennas_dbi = (above.antenna_gain_dbi, below.antenna_gain_dbi)
    margin_db = scenario.radio.fade_margin_db
    sharing = tuple(links.user[list(slot)].tolist())
    return LinkBudget(
        uav=uav,
        subchannel=subchannel,
        distance_m=distance_m,
        elevation_deg=angle_deg,
        los_probability=in_sight,
        path_loss_db=sum(antennas_dbi) - margin_db - float(to_db(links.gain[link])),
        fade_margin_db=margin_db,
        uav_antenna_gain_dbi=antennas_dbi[0],
        user_antenna_gain_dbi=antennas_dbi[1],
        bandwidth_mhz=network_of(scenario).subchannel_mhz,
        power_w=power_w,
        signal_w=float(links.signal_w[link]),
        slot_interference_w=float(links.slot_interference_w[link]),
        uav_interference_w={
            other: received_w
            for other, received_w in enumerate(links.uav_interference_w[link].tolist())
            if received_w > 0
        },
        mbs_interference_w=float(links.mbs_interference_w[link]),
        noise_w=float(links.noise_w[link]),
        sinr=float(links.sinr[link]),
        share=float(links.share[link]),
        throttling=float(links.throttling[link]),
        rate_mbps=float(links.rate_mbps[link]),
        stronger_users=sharing[:place],
        weaker_users=sharing[place + 1 :],
        undecodable_users=tuple(
            pair.weaker_user
            for pair in evaluation.undecodable_pairs
            if (pair.stronger_user, pair.uav, pair.subchannel) == (user, uav, subchannel)
            and pair.weaker_user in sharing
        ),
    )
