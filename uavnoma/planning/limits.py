"""What no placement can beat: counting bounds that hold wherever the UAVs hover."""

from bisect import bisect_left
from dataclasses import replace
from typing import Any

import numpy as np

from uavnoma.model.channel import Channel
from uavnoma.model.impossibility import PROOF_SLACK, solo_rate_ceiling_mbps
from uavnoma.model.network import Network, network_of
from uavnoma.model.nodes import MAX_UAVS, Uav
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, Ints, w_to_dbm
from uavnoma.planning.airspace import Airspace


def indispensable(scenario: Scenario) -> set[int]:
    """The UAVs that every fleet keeps: those that are pinned, or that a user is tied to."""
    pinned = {index for index, uav in enumerate(scenario.uavs) if uav.pinned}
    return pinned | {user.uav for user in scenario.users if user.uav is not None}


def with_fleet(scenario: Scenario, count: int) -> Scenario:
    """The scenario with `count` UAVs, and at least the indispensable ones.

    They are its strongest. Any more are unnamed copies of the last that is not pinned.
    """
    uavs, needed = scenario.uavs, indispensable(scenario)
    power_dbm = [round(float(w_to_dbm(u.max_power_w)) + u.antenna_gain_dbi, 9) for u in uavs]
    strength = [(at in needed, uav.capacity_mbps, power_dbm[at]) for at, uav in enumerate(uavs)]
    strongest = sorted(range(len(uavs)), key=strength.__getitem__, reverse=True)
    kept = sorted(strongest[: max(count, len(needed))])
    last = next((uav for uav in reversed(uavs) if not uav.pinned), uavs[-1])
    spares = [last.model_copy(update={"name": None, "pinned": False})] * (count - len(uavs))
    users = tuple(
        user if user.uav is None else user.model_copy(update={"uav": kept.index(user.uav)})
        for user in scenario.users
    )
    fleet = (*(uavs[at] for at in kept), *spares)
    return scenario.model_copy(update={"uavs": fleet, "users": users})


def within_reach(airspace: Airspace) -> Ints:
    """The users whose minimum rate the whole fleet might meet, hovering as near as it may."""
    return _within_reach(_at_best(airspace), airspace.scenario.radio.single_uav)


def users_upper_bound(airspace: Airspace) -> int:
    """No more users than this fit the fleet's reach, seats or airtime, and backhaul."""
    return _most_that_fit(airspace, np.ones(len(airspace.scenario.users), dtype=np.int64))


def people_upper_bound(airspace: Airspace) -> int:
    """The same, counted in the people that the users stand for."""
    return _most_that_fit(airspace, network_of(airspace.scenario).people)


def uavs_lower_bound(airspace: Airspace) -> int:
    """No smaller fleet serves everyone. Over `MAX_UAVS` if none that a scenario may hold does."""
    scenario, options = airspace.scenario, airspace.options
    altitude_m = airspace.limits_m[0][:, 2].min()
    if not options.fixed_altitude:
        altitude_m = min(altitude_m, options.min_altitude_m)
    ideal = scenario.model_copy(
        update={
            "uavs": (_best_of(scenario.uavs, altitude_m=float(altitude_m)),),
            "users": tuple(user.model_copy(update={"uav": None}) for user in scenario.users),
        }
    )
    no_fly = () if airspace.pinned.any() else options.no_fly  # A mast may stand in a zone.
    options = options.model_copy(update={"fixed_altitude": True, "no_fly": no_fly})

    def might_do(count: int) -> bool:
        return users_upper_bound(Airspace(with_fleet(ideal, count), options)) == len(ideal.users)

    least = 1 + bisect_left(range(1, MAX_UAVS + 1), True, key=might_do)
    return max(least, int(airspace.pinned.sum()))


def _at_best(airspace: Airspace) -> Network:
    """The network with each gain at least as high as any allowed site can make it."""
    scenario, radio = airspace.scenario, airspace.scenario.radio
    least_loss_db = min(radio.propagation.los_loss_db, radio.propagation.nlos_loss_db)
    clearest = radio.propagation.replace(los_loss_db=least_loss_db, nlos_loss_db=least_loss_db)
    channel = Channel(scenario.model_copy(update={"radio": radio.replace(environment=clearest)}))
    gain = channel.uav_gain(airspace.keep_off_m[:, None], airspace.limits_m[0][:, 2])
    network = network_of(scenario)
    return replace(network, gain=np.where(airspace.pinned, network.gain, gain))


def _within_reach(network: Network, single_uav: bool) -> Ints:
    backhaul_mbps = (np.max if single_uav else np.sum)(network.capacity_mbps)
    ceiling_mbps = np.minimum(solo_rate_ceiling_mbps(network, single_uav), backhaul_mbps)
    return np.flatnonzero(network.min_rate_mbps <= ceiling_mbps * PROOF_SLACK)


def _most_that_fit(airspace: Airspace, worth: Ints) -> int:
    """The least of the fractional knapsack bounds on the backhaul and on the seats."""
    network, radio = _at_best(airspace), airspace.scenario.radio
    users = _within_reach(network, radio.single_uav)
    demand_mbps = network.min_rate_mbps[users]
    seats = network.uavs * network.subchannels * radio.users_per_subchannel
    seats_taken = (demand_mbps > 0).astype(np.float64)
    if radio.time_sharing:  # A user takes a seat for at least the time that its best link needs.
        drawn_w = network.max_power_w * PROOF_SLACK - network.circuit_power_w
        received_w = (network.gain * drawn_w * network.amplifier_efficiency).max(axis=1)
        best_mbps = network.rate_mbps(received_w / network.background_w.min(axis=1))[users]
        seats_taken = demand_mbps / np.maximum(best_mbps * PROOF_SLACK, 1e-30)
    return min(
        _knapsack(worth[users], demand_mbps, network.capacity_mbps.sum() * PROOF_SLACK),
        _knapsack(worth[users], seats_taken, seats),
    )


def _knapsack(worth: Ints, size: Floats, room: float) -> int:
    order = np.argsort(size / worth, kind="stable")
    filled = np.cumsum(size[order])
    whole = int(np.count_nonzero(filled <= room))
    total = int(worth[order[:whole]].sum())
    if whole == len(order):
        return total
    part = 1 - (filled[whole] - room) / size[order[whole]]
    return total + min(int(part * worth[order[whole]] + 1e-9), int(worth[order[whole]]) - 1)


def _best_of(uavs: tuple[Uav, ...], **changes: Any) -> Uav:
    """A UAV as good as any of these in every way, so that a proof holds whichever are chosen."""
    best = dict.fromkeys(("capacity_mbps", "antenna_gain_dbi", "amplifier_efficiency"), max)
    best["circuit_power_dbm"] = min
    fields = {name: pick(getattr(uav, name) for uav in uavs) for name, pick in best.items()}
    fields["max_power_dbm"] = float(w_to_dbm(max(uav.max_power_w for uav in uavs)))
    return uavs[0].model_copy(
        update={**fields, "transmit_power_dbm": None, "pinned": False, **changes}
    )
