"""Counting arguments that prove, at once, that a scenario has no feasible allocation."""

from dataclasses import replace

import numpy as np

from uavnoma.model.constraints import TOLERANCE
from uavnoma.model.network import Network, network_of
from uavnoma.model.rate_models import RateModel
from uavnoma.model.rates import sinr
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats

PROOF_SLACK = 1 + 4 * TOLERANCE  # What `evaluate` lets pass must not be proved impossible.
_MOST_USERS_NAMED = 5


def solo_rate_ceiling_mbps(network: Network, single_uav: bool = False) -> Floats:
    """[user]: more than a user could get with the whole fleet to itself.

    On one subchannel, a user's links add up to at most the rate of one link that gets all the
    power it receives. That is concave, so an even split over quietest-case subchannels bounds it.
    """
    drawn_w = network.max_power_w * PROOF_SLACK - network.circuit_power_w
    gain = network.slot_gain.max(axis=2) * network.allowed
    received_w = gain * drawn_w * network.amplifier_efficiency
    total_w = received_w.max(axis=1) if single_uav else received_w.sum(axis=1)
    snr = sinr(total_w / network.subchannels, network.background_w.min(axis=1))
    # Real rates are not concave, but lie below a multiple of Shannon's.
    shannon = replace(network, rate_model=RateModel())
    return network.subchannels * network.rate_model.shannon_factor * shannon.rate_mbps(snr)


def impossibility_proofs(scenario: Scenario) -> tuple[str, ...]:
    """Reasons why no allocation can be feasible. None found does not mean that one exists."""
    network, radio = network_of(scenario), scenario.radio
    reasons = []

    needing = int(np.count_nonzero(network.min_rate_mbps))
    seats = network.uavs * network.subchannels * radio.users_per_subchannel
    if needing > seats and not radio.time_sharing:
        reasons.append(
            f"{needing} users need a seat and there are {seats} (UAVs x subchannels x users a "
            "subchannel); add UAVs or subchannels, or use time-sharing"
        )

    demand_mbps, capacity_mbps = network.min_rate_mbps.sum(), network.capacity_mbps.sum()
    if demand_mbps > capacity_mbps * PROOF_SLACK:
        reasons.append(
            f"the minimum rates add up to {demand_mbps:.4g} Mb/s and the backhauls to "
            f"{capacity_mbps:.4g} Mb/s; add capacity or lower the minima"
        )

    ceiling_mbps = solo_rate_ceiling_mbps(network, radio.single_uav)
    out_of_reach = np.flatnonzero(ceiling_mbps * PROOF_SLACK < network.min_rate_mbps).tolist()
    reasons += [
        f"{scenario.user_label(user)} is out of reach: it needs {network.min_rate_mbps[user]:.4g} "
        f"Mb/s, and would get at most {ceiling_mbps[user]:.3g} with the fleet to itself"
        for user in out_of_reach[:_MOST_USERS_NAMED]
    ]
    if len(out_of_reach) > _MOST_USERS_NAMED:
        reasons.append(f"{len(out_of_reach) - _MOST_USERS_NAMED} more users are out of reach")
    return tuple(reasons)
