"""What a run says of itself: counters for programs, and notes for people."""

from collections.abc import Iterator

import numpy as np
from pydantic import JsonValue

from uavnoma.algorithms.paper.assignment import Assigner
from uavnoma.model.result import StopReason


def details(assigner: Assigner, iterations: int) -> dict[str, JsonValue]:
    """The run's counters."""
    endings = assigner.endings
    return {
        "iterations": iterations,
        "first_assignment_relaxed": assigner.relaxed,
        "ilps": endings.total(),
        "ilps_at_node_limit": endings["node_limit"],
        "ilps_at_time_limit": endings["time_limit"],
        "ilps_failed": endings["failed"],
    }


def notes(
    assigner: Assigner, seats: int, iterations: int, stop_reason: StopReason
) -> Iterator[str]:
    """Whatever a reader needs in order to take the result rightly."""
    network, endings = assigner.network, assigner.endings
    slots = network.uavs * network.subchannels
    if seats == 1 and network.users > slots:
        needy = np.count_nonzero(network.min_rate_mbps) > slots
        yield (
            f"FDMA seats one user on a slot, and there are {network.users} users for {slots} slots "
            f"(UAVs x subchannels), so {'it cannot be feasible' if needy else 'some get no rate'}. "
            "Add UAVs or subchannels, or let users share a slot."
        )
    if assigner.relaxed:
        yield (
            "At the starting powers no primary assignment was found that meets the minimum rates "
            "and capacities (C5, C6), so the first assignment ignored them."
        )
    of_all = f"of {endings.total()} ILPs"
    if stopped := endings["node_limit"]:
        yield f"{stopped} {of_all} stopped at the node limit, before proving an answer optimal."
    if stopped := endings["time_limit"]:
        yield f"{stopped} {of_all} stopped at the time limit, so another run may differ."
    if failed := endings["failed"]:
        yield f"CBC failed on {failed} {of_all}."
    if stop_reason == "solver_failed" and iterations:
        yield f"Clarabel failed in iteration {iterations}. This is the best allocation until then."
    if stop_reason == "limit_reached":
        yield f"Stopped at the iteration limit ({iterations}) before converging."
