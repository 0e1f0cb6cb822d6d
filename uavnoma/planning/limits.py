"""What no placement can beat: counting bounds that hold wherever the UAVs hover."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from uavnoma.model.channel import Channel
from uavnoma.model.impossibility import PROOF_SLACK, solo_rate_ceiling_mbps
from uavnoma.model.network import network_of
from uavnoma.model.nodes import MAX_UAVS, Uav
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Ints
from uavnoma.planning.airspace import Airspace


def with_fleet(scenario: Scenario, count: int) -> Scenario:
    """The scenario with its `count` strongest UAVs; any more are unnamed copies of its last."""
    uavs = scenario.uavs
    strength = [(uav.capacity_mbps, uav.max_power_dbm + uav.antenna_gain_dbi) for uav in uavs]
    strongest = sorted(range(len(uavs)), key=strength.__getitem__, reverse=True)[:count]
    spares = [uavs[-1].model_copy(update={"name": None})] * (count - len(uavs))
    return scenario.model_copy(update={"uavs": (*(uavs[at] for at in sorted(strongest)), *spares)})


def within_reach(airspace: Airspace) -> Ints:
    """The users whose minimum rate the whole fleet might meet, hovering low right above them."""
    scenario, radio = airspace.scenario, airspace.scenario.radio
    least_loss_db = min(radio.propagation.los_loss_db, radio.propagation.nlos_loss_db)
    clearest = radio.propagation.replace(los_loss_db=least_loss_db, nlos_loss_db=least_loss_db)
    channel = Channel(scenario.model_copy(update={"radio": radio.replace(environment=clearest)}))
    gain = channel.uav_gain(0, altitude_m=airspace.limits_m[0][:, 2])
    network = replace(network_of(scenario), gain=gain)
    backhaul_mbps = (np.max if radio.single_uav else np.sum)(network.capacity_mbps)
    ceiling_mbps = np.minimum(solo_rate_ceiling_mbps(network, radio.single_uav), backhaul_mbps)
    return np.flatnonzero(network.min_rate_mbps <= ceiling_mbps * PROOF_SLACK)


def users_upper_bound(airspace: Airspace) -> int:
    """No more users than this fit the fleet's reach, seats and backhaul."""
    network, radio = network_of(airspace.scenario), airspace.scenario.radio
    demands_mbps = np.sort(network.min_rate_mbps[within_reach(airspace)])
    seats = network.uavs * network.subchannels * radio.users_per_subchannel
    fits = np.cumsum(demands_mbps) <= network.capacity_mbps.sum() * PROOF_SLACK
    return int(np.count_nonzero(fits & (np.cumsum(demands_mbps > 0) <= seats)))


def uavs_lower_bound(airspace: Airspace) -> int:
    """No smaller fleet serves everyone. Over `MAX_UAVS` if none that a scenario may hold does."""
    ideal = airspace.scenario.model_copy(update={"uavs": (_best_of(airspace.scenario.uavs),)})

    def might_do(count: int) -> bool:
        fleet = Airspace(with_fleet(ideal, count), airspace.options)
        return users_upper_bound(fleet) == len(airspace.scenario.users)

    return 1 + bisect_left(range(1, MAX_UAVS + 1), True, key=might_do)


def _best_of(uavs: tuple[Uav, ...]) -> Uav:
    """A UAV as good as any of these in every way, so that a proof holds whichever are chosen."""
    best = dict.fromkeys(("capacity_mbps", "max_power_dbm", "antenna_gain_dbi"), max)
    best |= dict.fromkeys(("circuit_power_dbm", "altitude_m"), min)
    return uavs[0].model_copy(
        update={name: pick(getattr(uav, name) for uav in uavs) for name, pick in best.items()}
    )
