"""A fixed allocation on draws of the true channel: rates, outage and their statistics."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uavnoma.arguments import require_function
from uavnoma.errors import InputError, Option
from uavnoma.model.constraints import TOLERANCE, below_minimum
from uavnoma.model.evaluation import evaluate
from uavnoma.model.fading import Channels, Fading, draw_channels
from uavnoma.model.network import network_of
from uavnoma.model.rates import sinr, throttling_of
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, Ints
from uavnoma.schema.fields import Record, declare
from uavnoma.version import __version__

_Z = NormalDist().inv_cdf(0.975)
# The histogram of rates has one bin for all below the least, and then bins that are 1% wide.
_LEAST_BINNED_MBPS, _BIN_RATIO, _BINS = 1e-5, 1.01, 2800


class SimulationOptions(Fading):
    """What to draw, and how often."""

    draws: int = declare(10_000, "Draws", "How many channels to draw.", within=(1, 10**9))
    seed: int = declare(0, "Seed", "The same seed gives the same draws.", within=(0, 2**32 - 1))


class Simulation(Record):
    """What one allocation delivers over random channels. Lists have an entry for each user.

    Examples
    --------
    >>> from uavnoma import Scenario, simulate
    >>> scenario = Scenario.from_gains([[1e-9]], min_rate_mbps=10)
    >>> simulation = simulate(scenario, [(0, 0, 0, 0.1)], fading="rayleigh")
    >>> simulation.outage_low[0] < simulation.outage[0] < simulation.outage_high[0]
    True
    """

    scenario: str = declare(..., "Scenario", "The scenario's name.")
    algorithm: str | None = declare(None, "Algorithm", "Whose allocation it is, if a result's.")
    scenario_digest: str = declare(..., "Scenario digest", "A hash of the scenario's content.")
    options: SimulationOptions = declare(..., "Options", "What was drawn, how often, and the seed.")
    version: str = declare(..., "Version", "The uavnoma release that computed it.")
    feasible: bool = declare(
        ..., "Feasible", "Whether the allocation is feasible on the channel that it is planned for."
    )
    any_outage: float = declare(
        ..., "Anyone in outage", "The share of draws in which at least one user is in outage."
    )
    any_outage_interval: tuple[float, float] = declare(
        ..., "Its interval", "The 95% Wilson interval of that share."
    )
    mean_min_rate_mbps: float = declare(
        ..., "Mean lowest rate", "The mean of each draw's lowest rate.", unit="Mb/s"
    )
    outage: tuple[float, ...] = declare(
        ..., "Outage", "By user: the share of draws in which it gets less than its minimum rate."
    )
    outage_low: tuple[float, ...] = declare(
        ..., "Outage, from", "By user: the lower end of the outage's 95% Wilson interval."
    )
    outage_high: tuple[float, ...] = declare(..., "Outage, to", "By user: its upper end.")
    failed_cancellation: tuple[float, ...] = declare(
        ...,
        "Failed cancellation",
        "By user: the share of draws in which it loses a link, because it cannot decode a weaker "
        "user's signal.",
    )
    planned_rate_mbps: tuple[float, ...] = declare(
        ..., "Planned rate", "By user: the rate that `evaluate` gives.", unit="Mb/s"
    )
    mean_rate_mbps: tuple[float, ...] = declare(
        ..., "Mean rate", "By user: the mean over all draws, those in outage too.", unit="Mb/s"
    )
    rate_percentiles_mbps: tuple[tuple[float, ...], ...] = declare(
        ...,
        "Rate distribution",
        "By user: percentiles 0 to 100 of its rate, each within 1%. Entry 50 is the median.",
        unit="Mb/s",
    )
    min_rate_percentiles_mbps: tuple[float, ...] = declare(
        ..., "Lowest rate's distribution", "The same for each draw's lowest rate.", unit="Mb/s"
    )

    def worst_users(self) -> list[int]:
        """The users' indices, from the most outage to the least, and then by mean rate."""
        users = range(len(self.outage))
        return sorted(users, key=lambda user: (-self.outage[user], self.mean_rate_mbps[user]))

    def to_json(self) -> str:
        """One line of JSON, as `uavnoma simulate --json` prints it."""
        return json.dumps(self.model_dump(mode="json", exclude_none=True), allow_nan=False)


def simulate(
    scenario: Scenario,
    allocation: Iterable[Any],
    *,
    fading: str = "none",
    rician_k_db: float = 10.0,
    line_of_sight: bool = False,
    shadowing_db: float = 0.0,
    position_error_m: float = 0.0,
    draws: int = 10_000,
    seed: int = 0,
    progress: Callable[[str, float | None], None] | None = None,
) -> Simulation:
    """Evaluate a fixed allocation over seeded random channels: outage, and each user's rates.

    Powers and the decoding order stay as planned. A link carries nothing in a draw where its user
    cannot decode a weaker user's signal. Only the effects that you name are drawn.

    Parameters
    ----------
    scenario : Scenario
        What the allocation was planned for. Its fade margin is left out of the draws.
    allocation : Result or iterable of links
        As `evaluate` takes it.
    fading : {"none", "rayleigh", "rician"}
        Small-scale fading, independent for each user, UAV and subchannel.
    rician_k_db : float
        The K-factor of Rician fading, in dB.
    line_of_sight : bool
        Whether to draw each link as in sight or blocked, with the environment's probability.
    shadowing_db : float
        The standard deviation of log-normal shadowing, in dB.
    position_error_m : float
        The standard deviation of each user's position along each axis, in metres.
    draws : int
        How many channels to draw. Memory does not grow with it.
    seed : int
        The same seed gives the same channels, whatever the allocation.
    progress : function, optional
        Called with a message and the share done.

    Returns
    -------
    Simulation

    Raises
    ------
    InputError
        If `line_of_sight` or `position_error_m` is asked of a scenario with its own gains.

    Examples
    --------
    A link of 10 MHz with a mean SNR of 10 misses 10 Mb/s with probability 1 - exp(-0.1) = 0.095:

    >>> from uavnoma import Scenario, simulate
    >>> scenario = Scenario.from_gains([[1e-10]], noise_dbm=-90, min_rate_mbps=10)
    >>> simulation = simulate(scenario, [(0, 0, 0, 0.1)], fading="rayleigh", draws=200_000)
    >>> abs(simulation.outage[0] - 0.095) < 0.003
    True
    """
    require_function("progress", progress)
    options = checked_options(
        fading=fading,
        rician_k_db=rician_k_db,
        line_of_sight=line_of_sight,
        shadowing_db=shadowing_db,
        position_error_m=position_error_m,
        draws=draws,
        seed=seed,
    )
    receivers = _Receivers(scenario, allocation)
    tally = _Tally(len(scenario.users))
    for channels in draw_channels(scenario, options, options.draws, options.seed):
        tally.add(receivers.deliver(channels))
        if progress:
            progress("Drawing channels", tally.draws / options.draws)
    outage, mean_mbps = tally.outages / tally.draws, tally.rate_sums_mbps.sum(axis=1) / tally.draws
    (low, high), percentiles = wilson_interval(tally.outages, tally.draws), tally.percentiles_mbps()
    return Simulation(
        scenario=scenario.name,
        algorithm=getattr(allocation, "algorithm", None),
        scenario_digest=scenario.digest,
        options=options,
        version=__version__,
        feasible=receivers.planned.feasible,
        any_outage=outage[-1],
        any_outage_interval=(low[-1], high[-1]),
        mean_min_rate_mbps=mean_mbps[-1],
        outage=outage[:-1].tolist(),
        outage_low=low[:-1].tolist(),
        outage_high=high[:-1].tolist(),
        failed_cancellation=(tally.failures / tally.draws).tolist(),
        planned_rate_mbps=receivers.planned.user_rate_mbps.tolist(),
        mean_rate_mbps=mean_mbps[:-1].tolist(),
        rate_percentiles_mbps=tuple(percentiles[:-1]),
        min_rate_percentiles_mbps=percentiles[-1],
    )


def checked_options(**given: Any) -> SimulationOptions:
    """The options of one simulation. A K-factor that would have no effect is refused."""
    options, k_factor = SimulationOptions.parse(given), Fading.spec("rician_k_db")
    if options.fading != "rician" and options.rician_k_db != k_factor.default:
        raise InputError(k_factor.ref(), " needs ", Option("fading", "rician"))
    return options


def wilson_interval(count: ArrayLike, draws: int) -> tuple[Floats, Floats]:
    """The 95% Wilson score interval of a probability, from `count` events in `draws` trials."""
    count = np.asarray(count, dtype=np.float64)
    centre = (count + _Z**2 / 2) / (draws + _Z**2)
    half = _Z * np.sqrt(count * (draws - count) / draws + _Z**2 / 4) / (draws + _Z**2)
    return np.where(count > 0, centre - half, 0.0), np.where(count < draws, centre + half, 1.0)


@dataclass(frozen=True, eq=False)
class Delivery:
    """What an allocation delivers in each of some draws."""

    user_rate_mbps: Floats  # [draw, user]
    outage: NDArray[np.bool_]  # [draw, user], whether it gets less than its minimum rate
    failed_cancellation: NDArray[np.bool_]  # [draw, user], whether it loses a link to one
    uav_power_w: Floats  # [uav], the same in every draw


def deliver(known: Scenario, allocation: Iterable[Any], channels: Channels) -> Delivery:
    """An allocation that was planned for `known`, on the true `channels`."""
    return _Receivers(known, allocation).deliver(channels)


class _Receivers:
    """An allocation's links as their users decode them: in the planned order, on any channel.

    A link's target is its part of its user's minimum rate, in proportion to the planned rates.
    Cancelling a signal takes decoding it at that target.
    """

    def __init__(self, known: Scenario, allocation: Iterable[Any]) -> None:
        self.planned = evaluate(known, allocation)
        self._network, self._strict = network_of(known), known.radio.strict_sic
        self._links = links = self.planned.links
        count = len(links.user)

        planned_mbps = self.planned.user_rate_mbps[links.user]
        evenly = 1 / np.bincount(links.user)[links.user]
        part = np.divide(links.rate_mbps, planned_mbps, out=evenly, where=planned_mbps > 0)
        self._target_mbps = part * self._network.min_rate_mbps[links.user]

        self._other_uavs_w = links.slot_power_w[links.subchannel]  # [link, uav], as transmitted
        self._other_uavs_w[np.arange(count), links.uav] = 0
        # What is left of a link's own turn when its signal is decoded, by whichever user.
        self._own_turn_w = np.zeros(count)
        for turn in map(list, links.slots):
            up_to_w = np.cumsum(links.power_w[turn])
            residual_w = self._network.sic_residual * (up_to_w[-1] - up_to_w)
            self._own_turn_w[turn] = np.append(0.0, up_to_w[:-1]) + residual_w
        # Pairs of a stronger and a weaker link, grouped so that no link repeats in either role.
        self._pairs = [
            np.array(
                [pair for turn in links.slots for pair in zip(turn, turn[apart:], strict=False)]
            ).T
            for apart in range(1, max(map(len, links.slots), default=0))
        ]

    def deliver(self, channels: Channels) -> Delivery:
        network, links = self._network, self._links
        column = links.subchannel % channels.gain.shape[3]
        heard = channels.gain[:, links.user, :, column]  # [link, draw, uav]
        gain = channels.gain[:, links.user, links.uav, column]  # [draw, link]
        outside_w = np.einsum("ldu,lu->dl", heard, self._other_uavs_w)
        outside_w += channels.background_w[:, links.user, links.subchannel]

        def decodable_mbps(receiver: Ints | slice, signal: Ints | slice) -> Floats:
            ratio = sinr(
                links.power_w[signal] * gain[:, receiver],
                outside_w[:, receiver],
                own_slot_w=self._own_turn_w[signal] * gain[:, receiver],
            )
            return links.share[signal] * network.rate_mbps(ratio)

        rate_mbps = decodable_mbps(slice(None), slice(None))
        failed = np.zeros(rate_mbps.shape, dtype=np.bool_)
        pairs = [(each[0], each[1], decodable_mbps(*each)) for each in self._pairs]
        for stronger, weaker, decoded_mbps in pairs:
            failed[:, stronger] |= decoded_mbps < self._target_mbps[weaker] * (1 - TOLERANCE)
        failed &= links.power_w * links.share > 0  # A link that is off has nothing to lose.
        if self._strict:  # No signal is sent faster than the users who cancel it can decode.
            for stronger, weaker, decoded_mbps in pairs:
                limit_mbps = np.where(failed[:, stronger], np.inf, decoded_mbps)
                rate_mbps[:, weaker] = np.minimum(rate_mbps[:, weaker], limit_mbps)
        rate_mbps[failed] = 0
        user_rate_mbps = _totals(links.user, self._through_backhaul(rate_mbps), network.users)
        return Delivery(
            user_rate_mbps,
            below_minimum(network, user_rate_mbps),
            _totals(links.user, failed, network.users) > 0,
            self.planned.uav_power_w,
        )

    def _through_backhaul(self, rate_mbps: Floats) -> Floats:
        """[draw, link]. Unless the scenario throttles, what exceeds the targets is cut first."""
        network, uav = self._network, self._links.uav
        if network.throttle:
            return rate_mbps * throttling_of(network, _totals(uav, rate_mbps, network.uavs))[:, uav]
        needed_mbps = np.minimum(rate_mbps, self._target_mbps)
        room_mbps, carried_mbps = network.capacity_mbps * (1 + TOLERANCE), np.zeros_like(rate_mbps)
        for part_mbps in (needed_mbps, rate_mbps - needed_mbps):
            load_mbps = _totals(uav, part_mbps, network.uavs)
            fits = np.ones_like(load_mbps)
            np.divide(room_mbps, load_mbps, out=fits, where=load_mbps > room_mbps)
            carried_mbps += part_mbps * fits[:, uav]
            room_mbps = np.maximum(room_mbps - load_mbps, 0)
        return carried_mbps


class _Tally:
    """Counts and histograms over any number of draws. A last row stands for the worst-off user."""

    def __init__(self, users: int) -> None:
        self.draws = 0
        self.outages, self.failures = np.zeros(users + 1), np.zeros(users)
        self._counts, self.rate_sums_mbps = np.zeros((2, users + 1, _BINS))

    def add(self, delivery: Delivery) -> None:
        rate_mbps, outage = delivery.user_rate_mbps, delivery.outage
        self.draws += len(rate_mbps)
        self.outages += np.append(outage.sum(axis=0), outage.any(axis=1).sum())
        self.failures += delivery.failed_cancellation.sum(axis=0)
        rate_mbps = np.column_stack([rate_mbps, rate_mbps.min(axis=1)])
        steps = np.log(np.maximum(rate_mbps / _LEAST_BINNED_MBPS, 1)) / np.log(_BIN_RATIO)
        bins = np.minimum(np.ceil(steps), _BINS - 1).astype(np.int64)
        cells = (bins + _BINS * np.arange(rate_mbps.shape[1])).ravel()
        np.add.at(self._counts.reshape(-1), cells, 1.0)
        np.add.at(self.rate_sums_mbps.reshape(-1), cells, rate_mbps.ravel())

    def percentiles_mbps(self) -> list[tuple[float, ...]]:
        """Each is the mean of the rates in its bin, so a rate that recurs comes out exactly."""
        places = np.maximum(np.arange(101) * self.draws / 100, 1)
        rows = []
        for counts, sums_mbps in zip(self._counts, self.rate_sums_mbps, strict=True):
            bins = np.searchsorted(counts.cumsum(), places)
            rows.append(tuple(float(f"{each:.5g}") for each in sums_mbps[bins] / counts[bins]))
        return rows


def _totals(owner: Ints, values: Floats | NDArray[np.bool_], owners: int) -> Floats:
    """[draw, owner]: the sums of values [draw, link] over the links of each user or UAV."""
    cells = owner + owners * np.arange(len(values))[:, None]
    sums = np.bincount(cells.ravel(), values.ravel(), len(values) * owners)
    return sums.reshape(len(values), owners).astype(np.float64, copy=False)
