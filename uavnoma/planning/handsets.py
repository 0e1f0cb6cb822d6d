"""Whom the paper's rules serve in a way that an ordinary handset cannot use."""

from typing import NamedTuple

import numpy as np

from uavnoma.model.constraints import below_minimum
from uavnoma.model.evaluation import Evaluation
from uavnoma.model.network import network_of
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, from_db

LEAST_SINR_DB = -6.7  # Where LTE's most robust coding, CQI 1, starts to work
TWO_UAVS = "served by several UAVs at once"
TOO_WEAK = f"served by links below {LEAST_SINR_DB:g} dB"
CANCELLING = "expected to cancel another user's signal"


class HandsetProblem(NamedTuple):
    """A user whose minimum rate rests on something that handsets cannot do."""

    user: int
    reason: str


def beyond_handsets(scenario: Scenario, evaluation: Evaluation) -> tuple[HandsetProblem, ...]:
    """The served users who would miss their minimum rates on an ordinary handset.

    A handset attaches to one UAV, decodes nothing below `LEAST_SINR_DB`, and hears the other
    users of its slot as noise. These apply in turn, and the first that costs the rate is named.
    """
    network, links = network_of(scenario), evaluation.links

    def short(sinr: Floats, least_sinr: float) -> list[int]:
        rate_mbps = np.zeros((network.users, network.uavs))
        np.add.at(
            rate_mbps, (links.user, links.uav), network.rate_mbps(sinr) * (sinr >= least_sinr)
        )
        best_mbps = rate_mbps.max(axis=1)
        missed = below_minimum(network, best_mbps) | (best_mbps == 0)
        return list(np.flatnonzero(missed & evaluation.served).tolist())

    cancelled_w = np.zeros(len(links.user))  # What each link's weaker users are sent
    for slot in map(list, links.slots):
        cancelled_w[slot] = links.power_w[slot].sum() - np.cumsum(links.power_w[slot])
    heard = (1 - network.sic_residual) * cancelled_w / np.maximum(links.power_w, 1e-300)
    uncancelled_sinr = links.sinr / (1 + links.sinr * np.maximum(heard, 0))

    least_sinr = float(from_db(LEAST_SINR_DB))
    reasons = dict.fromkeys(short(uncancelled_sinr, least_sinr), CANCELLING)
    reasons |= dict.fromkeys(short(links.sinr, least_sinr), TOO_WEAK)
    reasons |= dict.fromkeys(short(links.sinr, 0), TWO_UAVS)
    return tuple(HandsetProblem(*item) for item in sorted(reasons.items()))
