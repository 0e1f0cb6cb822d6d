"""An allocation under search: who sits in each slot, and what each user and UAV adds up to."""

from typing import NamedTuple

import numpy as np

from uavnoma.algorithms.compiled import inlined
from uavnoma.algorithms.joint.arithmetic import shannon_nats
from uavnoma.algorithms.joint.problem import Problem, Records
from uavnoma.model.allocation import Allocation, Link
from uavnoma.model.units import Floats

# One link. Dividing what a user hears by its own gain puts everything in transmitted watts.
SEAT = np.dtype(
    [
        ("user", "u4"),
        ("rank", "u4"),
        ("power_w", "f8"),
        ("stronger_w", "f8"),  # The power of the slot's stronger users, which it cannot cancel
        ("outside_w", "f8"),  # Noise and interference from outside the slot, over its gain
        ("inverse_gain", "f8"),
        ("nats", "f8"),
        ("trial_outside_w", "f8"),
        ("trial_nats", "f8"),
    ],
    align=True,
)
SLOT = np.dtype(
    [
        ("taken", "i8"),  # How many seats
        ("power_w", "f8"),
        ("harm", "f8"),  # What one more watt would cost the other UAVs' users
    ],
    align=True,
)
# A user's rate, a UAV's transmit power or a UAV's load. See weights.py for its cost.
TOTAL = np.dtype(
    [(name, "f8") for name in ("value", "target", "span", "weight", "offset", "slope")], align=True
)
LEVEL, HEADROOM = 0, 1


class State(NamedTuple):
    """Comments give each array's axes."""

    seats: Records  # [subchannel, uav, place], strongest user first
    slots: Records  # [subchannel, uav]
    totals: Records  # Every user's rate, then every UAV's power, then every UAV's load
    aims: Floats  # The level, and the headroom: the peak power less the highest circuit power

    def copy(self) -> "State":
        # Bytes are copied many times faster than records.
        return State(*(part.view(np.uint8).copy().view(part.dtype) for part in self))


@inlined
def outside_w(problem: Problem, state: State, user: int, uav: int, subchannel: int) -> float:
    """The noise and interference that a user hears from outside one slot."""
    heard_w = problem.background_w[user, subchannel]
    for other in range(problem.gain.shape[1]):
        power_w = state.slots[subchannel, other].power_w
        heard_w += problem.gain[user, other] * power_w * (other != uav)
    return float(heard_w)


@inlined
def refresh(problem: Problem, state: State) -> None:
    """Work out everything else from the seats' users and powers."""
    users, uavs = problem.gain.shape
    for index in range(len(state.totals)):
        state.totals[index].value = 0.0
    for subchannel in range(len(state.slots)):
        for uav in range(uavs):
            slot = state.slots[subchannel, uav]
            slot.power_w = 0.0
            for place in range(slot.taken):
                seat = state.seats[subchannel, uav, place]
                seat.stronger_w = slot.power_w
                slot.power_w += seat.power_w
            state.totals[users + uav].value += slot.power_w
        for uav in range(uavs):
            for place in range(state.slots[subchannel, uav].taken):
                seat = state.seats[subchannel, uav, place]
                seat.rank = problem.rank[seat.user, uav]
                seat.inverse_gain = 1 / problem.gain[seat.user, uav]
                heard_w = outside_w(problem, state, seat.user, uav, subchannel)
                seat.outside_w = heard_w * seat.inverse_gain
                seat.nats = shannon_nats(seat.power_w, seat.stronger_w + seat.outside_w)
                state.totals[seat.user].value += seat.nats
                state.totals[users + uavs + uav].value += seat.nats


def occupied(state: State) -> Records:
    """[subchannel, uav, place]: whether somebody sits there."""
    return np.arange(state.seats.shape[2]) < state.slots["taken"][..., None]


def allocation_of(problem: Problem, state: State) -> Allocation:
    """The state's links, in the scenario's numbering."""
    taken = occupied(state)
    subchannel, uav, _ = np.nonzero(taken)
    user, power_w = problem.user_ids[state.seats["user"][taken]], state.seats["power_w"][taken]
    links = map(Link, user.tolist(), uav.tolist(), subchannel.tolist(), power_w.tolist())
    return tuple(sorted(links))
