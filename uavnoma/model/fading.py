"""Seeded draws of the true channel, and what a solver knows of one.

A UAV's gain in a draw is the product of the path gain at the user's true position, the excess
loss of a clear or a blocked path, log-normal shadowing, and small-scale fading on each
subchannel. The macro stations interfere with their mean power, as noise does.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from uavnoma.errors import InputError, Message
from uavnoma.model.channel import Channel, elevation_deg, los_probability
from uavnoma.model.gains import MAX_GAINS
from uavnoma.model.geometry import positions_m
from uavnoma.model.network import network_of
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, from_db
from uavnoma.schema.fields import Record, declare

_BATCH_GAINS = 2**17  # A batch of draws holds about this many gains, or else one draw.
# Each effect has its own generator, so that switching one on leaves the others' numbers alone.
_POSITION, _SIGHT, _SHADOWING, _SCATTERING, _ESTIMATION = range(5)
_CHANNEL_DRAWS = 0xFAD  # Keeps these generators apart from those of a drop with the same seed.


class Fading(Record):
    """What is random about the channel. With the defaults, every draw is the mean channel."""

    fading: Literal["none", "rayleigh", "rician"] = declare(
        "none",
        "Fading",
        "Small-scale fading, independent on each subchannel: none, rayleigh or rician.",
    )
    rician_k_db: float = declare(
        10.0,
        "Rician K-factor",
        "In Rician fading, the direct path's power over the scattered power. A link that is drawn "
        "as blocked has no direct path.",
        unit="dB",
        within=(-30, 60),
    )
    line_of_sight: bool = declare(
        False,
        "Draw line of sight",
        "Draw each link as in sight or blocked, with the environment's probability. Otherwise it "
        "has the mean of the two losses in dB, as in the paper.",
    )
    shadowing_db: float = declare(
        0.0,
        "Shadowing",
        "The standard deviation of each link's log-normal shadowing.",
        unit="dB",
        within=(0, 30),
    )
    position_error_m: float = declare(
        0.0,
        "Position error",
        "The standard deviation of a user's true position about the given one, along each axis.",
        unit="m",
        within=(0, 10_000),
    )

    @property
    def is_random(self) -> bool:
        """Whether a draw can differ from the mean channel."""
        return bool(self._effects())

    def describe(self) -> str:
        """What is drawn, such as "line of sight, Rayleigh fading"."""
        return ", ".join(self._effects()) or "the mean channel"

    def refusal(self, scenario: Scenario) -> Message | None:
        """Why these draws cannot be made for a scenario, if they cannot."""
        for name in ("line_of_sight", "position_error_m"):
            if getattr(self, name) and scenario.gain is not None:
                return Message(
                    self.spec(name).ref(),
                    " needs gains that follow from positions, and this scenario has its own "
                    "gains; shadowing and fading can be drawn on those",
                )
        return None

    def _effects(self) -> list[str]:
        effects = {
            "line of sight": self.line_of_sight,
            f"{self.shadowing_db:g} dB shadowing": self.shadowing_db,
            "Rayleigh fading": self.fading == "rayleigh",
            f"Rician fading with K = {self.rician_k_db:g} dB": self.fading == "rician",
            f"{self.position_error_m:g} m position error": self.position_error_m,
        }
        return [words for words, drawn in effects.items() if drawn]


class Knowledge(Record):
    """What a solver is told of a drawn channel."""

    knowledge: Literal["mean", "drawn", "estimated"] = declare(
        "mean",
        "Channel knowledge",
        "What the solver plans with: the mean channel, the drawn one, or an estimate of the drawn "
        "one (mean, drawn or estimated). It is evaluated on the drawn one.",
    )
    estimation_error: float = declare(
        0.1,
        "Estimation error",
        "The error variance of an estimated channel coefficient, as a share of the link's power "
        "before small-scale fading.",
        within=(0, 0.99),
    )


@dataclass(frozen=True, eq=False)
class Channels:
    """Some draws of the true channel. Do not write to the arrays, which may be views."""

    gain: Floats  # [draw, user, uav, subchannel]; one subchannel stands for all if they are alike
    background_w: Floats  # [draw, user, subchannel], the macro stations' interference plus noise

    def __len__(self) -> int:
        return len(self.gain)


def draw_channels(
    scenario: Scenario, fading: Fading, draws: int, seed: int, stream: int = 0
) -> Iterator[Channels]:
    """Draws of the true channel, in batches whose size does not depend on `draws`.

    The fade margin is left out. Asking for more keeps the first draws, and another `stream` gives
    independent ones. The random numbers depend only on the numbers of users, UAVs and
    subchannels, so scenarios that differ in sites or powers share them.
    """
    sampler = _Sampler(scenario, fading, seed, stream)
    size = max(1, _BATCH_GAINS // int(np.prod(sampler.shape)))
    return (sampler.channels(min(size, draws - done)) for done in range(0, draws, size))


def known_scenario(
    scenario: Scenario, fading: Fading, knowledge: Knowledge, seed: int, stream: int = 0
) -> Scenario:
    """What a solver is given when the true channel is the first of `draw_channels`.

    Unless it knows only the mean, that is a scenario with its own gains and the users' true
    positions. The fade margin stays, for the solver to plan with.
    """
    sampler = _Sampler(scenario, fading, seed, stream)
    error = knowledge.estimation_error if knowledge.knowledge == "estimated" else 0.0
    if knowledge.knowledge == "mean" or not (fading.is_random or error):
        return scenario
    drawn = sampler.draw(1)
    coefficient = drawn.coefficient
    if error:  # The linear MMSE estimate from a noisy pilot: its error is uncorrelated with it.
        shape = np.broadcast_shapes(drawn.local_gain.shape, coefficient.shape)
        noise = _complex_normal(sampler.generators[_ESTIMATION], shape)
        coefficient = (1 - error) * coefficient + np.sqrt(error * (1 - error)) * noise
    gain = (drawn.local_gain * _power(coefficient))[0]
    if gain.size > MAX_GAINS:
        raise InputError(
            knowledge.spec("knowledge").ref(),
            f": the {knowledge.knowledge} channel has {gain.size:,} gains, and a solver can be "
            f"given {MAX_GAINS:,}; use fewer users, UAVs or subchannels, or the mean channel",
        )
    users = scenario.users
    if drawn.users_m is not None:
        moved = zip(users, drawn.users_m[0].tolist(), strict=True)
        users = tuple(user.replace(x_m=x_m, y_m=y_m) for user, (x_m, y_m) in moved)
    return scenario.replace(users=users, gain=gain if gain.shape[2] > 1 else gain[:, :, 0])


@dataclass(frozen=True, eq=False)
class _Draws:
    """The parts of some draws. An axis of length 1 broadcasts."""

    users_m: Floats | None  # [draw, user, 2], unless users are where the scenario has them
    local_gain: Floats  # [draw, user, uav, subchannel], before small-scale fading
    coefficient: NDArray[np.complex128]  # [draw, user, uav, subchannel], of mean power 1


class _Sampler:
    """Successive draws for one scenario."""

    def __init__(self, scenario: Scenario, fading: Fading, seed: int, stream: int) -> None:
        if reason := fading.refusal(scenario):
            raise InputError(reason)
        self._scenario, self._fading = scenario, fading
        self._network = network = network_of(scenario)
        self._channel = Channel(scenario)
        self.shape = (network.users, network.uavs, network.subchannels)
        self.generators = [
            np.random.default_rng([seed, stream, _CHANNEL_DRAWS, effect])
            for effect in range(_ESTIMATION + 1)
        ]

    def channels(self, count: int) -> Channels:
        """The next `count` draws."""
        drawn, (users, _, subchannels) = self.draw(count), self.shape
        gain = drawn.local_gain * _power(drawn.coefficient)
        background_w = self._network.background_w
        if drawn.users_m is not None:
            background_w = self._channel.background_w(drawn.users_m)
        return Channels(
            np.broadcast_to(gain, (count, *gain.shape[1:])),
            np.broadcast_to(background_w, (count, users, subchannels)),
        )

    def draw(self, count: int) -> _Draws:
        """The next `count` draws, in parts."""
        fading, links = self._fading, (count, *self.shape[:2], 1)
        users_m, in_sight = None, None
        if fading.position_error_m:
            offset = self.generators[_POSITION].standard_normal((count, self.shape[0], 2))
            users_m = positions_m(self._scenario.users) + fading.position_error_m * offset
        if fading.position_error_m or fading.line_of_sight:
            gain, in_sight = self._path_gain(count, users_m)
        else:
            gain = np.atleast_3d(self._network.gain)[None]
        gain = gain * from_db(self._scenario.radio.fade_margin_db)  # It is for planning only.
        if fading.shadowing_db:
            shadow = self.generators[_SHADOWING].standard_normal(links)
            gain = gain * from_db(fading.shadowing_db * shadow)
        return _Draws(users_m, gain, self._coefficient(count, in_sight))

    def _path_gain(
        self, count: int, users_m: Floats | None
    ) -> tuple[Floats, NDArray[np.bool_] | None]:
        """[draw, user, uav, 1]: the gain before shadowing, and which links are drawn in sight."""
        scenario, environment = self._scenario, self._scenario.radio.propagation
        users_m = positions_m(scenario.users)[None] if users_m is None else users_m
        offset_m = users_m[:, :, None] - positions_m(scenario.uavs)
        distance_m = np.hypot(offset_m[..., 0], offset_m[..., 1])
        altitude_m = [uav.altitude_m for uav in scenario.uavs]
        gain = self._channel.uav_gain(distance_m, altitude_m)
        if not self._fading.line_of_sight:
            return gain[..., None], None
        probability = los_probability(elevation_deg(distance_m, altitude_m), environment)
        in_sight = self.generators[_SIGHT].random((count, *self.shape[:2])) < probability
        # The mean gain lies between the two, at the share `probability` of the way up in dB.
        blockage_db = environment.nlos_loss_db - environment.los_loss_db
        gain = gain * from_db((in_sight - probability) * blockage_db)
        return gain[..., None], in_sight[..., None]

    def _coefficient(
        self, count: int, in_sight: NDArray[np.bool_] | None
    ) -> NDArray[np.complex128]:
        if self._fading.fading == "none":
            return np.ones((1, 1, 1, 1), dtype=np.complex128)
        scattered = _complex_normal(self.generators[_SCATTERING], (count, *self.shape))
        if self._fading.fading == "rayleigh":
            return scattered
        k_factor = from_db(self._fading.rician_k_db) * (1 if in_sight is None else in_sight)
        return np.asarray((np.sqrt(k_factor) + scattered) / np.sqrt(k_factor + 1))


def _complex_normal(
    generator: np.random.Generator, shape: tuple[int, ...]
) -> NDArray[np.complex128]:
    """Circularly symmetric, with mean power 1."""
    parts = generator.standard_normal((*shape, 2)) * np.sqrt(0.5)
    return np.asarray(parts.view(np.complex128)[..., 0])


def _power(coefficient: NDArray[np.complex128]) -> Floats:
    return coefficient.real**2 + coefficient.imag**2
