"""Coverage by Monte Carlo: who is served over random channels, at fixed sites and slot powers."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import t as student_t

from uavnoma.algorithms.time_sharing.admission import serve
from uavnoma.algorithms.time_sharing.problem import Problem, problem_of
from uavnoma.model.fading import Fading, draw_channels
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats
from uavnoma.planning.plan import MeasuredCoverage, PlacementOptions, PriorityCoverage

SEARCH_STREAM = 0  # The draws that the search sees. Every other stream is fresh.
_LOSS_STREAM = 1000
_CONFIDENCE = 0.95


def measure_coverage(
    scenario: Scenario, slot_power_w: Floats, options: PlacementOptions, *, draws: int, stream: int
) -> MeasuredCoverage:
    """The coverage of the slots' powers [uav, subchannel]. Each `stream` has draws of its own."""
    problem = problem_of(scenario)
    times_served, shares = np.zeros(problem.users), np.zeros(draws)
    for draw, channel in enumerate(_drawn(scenario, options, draws, stream)):
        served = serve(channel, slot_power_w).served
        times_served += served
        shares[draw] = np.average(served, weights=problem.people)
    by_user = times_served / draws
    share = float(np.average(by_user, weights=problem.people))
    return MeasuredCoverage(
        share=share,
        interval=_interval(shares, share),
        draws=draws,
        target=options.coverage_target,
        by_priority=tuple(
            PriorityCoverage(
                priority=int(priority),
                people=int((people := problem.people * (problem.priority == priority)).sum()),
                share=float(np.average(by_user, weights=people)),
            )
            for priority in np.unique(problem.priority)[::-1]
        ),
        by_user=tuple(by_user.tolist()),
    )


def kept_without(
    scenario: Scenario, slot_power_w: Floats, options: PlacementOptions, draws: int
) -> Floats:
    """[uav]: the people served with it silent, over those served with all, in the same draws.

    Sharing the draws cancels most of their noise, so a few are enough.
    """
    uavs = len(slot_power_w)
    sending = np.vstack([np.ones(uavs), 1 - np.eye(uavs)])[:, :, None]
    people = np.zeros(1 + uavs)
    for channel in _drawn(scenario, options, draws, _LOSS_STREAM):
        people += [channel.people @ serve(channel, slot_power_w * on).served for on in sending]
    return np.asarray(people[1:] / max(people[0], 1))


def _drawn(
    scenario: Scenario, options: PlacementOptions, draws: int, stream: int
) -> Iterator[Problem]:
    problem = problem_of(scenario)
    fading = Fading(
        line_of_sight=True,
        shadowing_db=options.shadowing_db,
        position_error_m=options.position_error_m,
    )
    for batch in draw_channels(scenario, fading, draws, options.seed, stream):
        yield from map(problem.with_gains, batch.gain, batch.background_w)


def _interval(shares: Floats, mean: float) -> tuple[float, float]:
    """Student's interval over the draws, since the users of one draw compete for its time."""
    draws = len(shares)
    error = student_t.ppf((1 + _CONFIDENCE) / 2, draws - 1) * shares.std(ddof=1) / draws**0.5
    if np.ptp(shares) == 0:  # The rule of three: an unlike draw may still have this chance.
        unseen = min(3 / draws, 1)
        return mean * (1 - unseen), mean + (1 - mean) * unseen
    return max(mean - error, 0.0), min(mean + error, 1.0)
