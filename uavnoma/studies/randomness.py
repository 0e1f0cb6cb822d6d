"""Random channels in a study: what the solver is told, and what its allocation then delivers.

The draws depend on the study's seed and the drop alone, so every algorithm meets the same ones.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np

from uavnoma.errors import InputError
from uavnoma.model.evaluation import jain_index
from uavnoma.model.fading import Fading, Knowledge, draw_channels, known_scenario
from uavnoma.model.network import network_of
from uavnoma.model.objective import OBJECTIVES
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.model.simulation import deliver
from uavnoma.schema.fields import Record, declare
from uavnoma.schema.flat_names import flat_parameters

MAX_DRAWN_GAINS = (
    20_000_000  # For one solve. It is evaluated outside the workers, and their limits.
)

_Part = TypeVar("_Part", bound=Record)


class Draws(Record):
    """How thoroughly an allocation for the mean channel is evaluated."""

    draws: int = declare(
        100,
        "Draws a drop",
        "On how many drawn channels an allocation for the mean channel is evaluated. A solver that "
        "knows the drawn channel, or an estimate, has one draw a drop.",
        within=(1, 10_000),
    )


CHANNEL_PARAMETERS = flat_parameters(
    {"fading": Fading, "knowledge": Knowledge, "draws": Draws}, left_out=(), renamed={}
)


@dataclass(frozen=True)
class Randomness:
    """The channel settings of one point."""

    fading: Fading
    knowledge: Knowledge
    draws: Draws

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Self:
        """From those of a point's settings that concern it."""

        def part(record: type[_Part]) -> _Part:
            return record.parse({k: v for k, v in settings.items() if k in record.model_fields})

        return cls(part(Fading), part(Knowledge), part(Draws))

    @property
    def knows_mean_only(self) -> bool:
        """Whether the solver plans with the mean of a random channel."""
        return self.fading.is_random and self.knowledge.knowledge == "mean"

    @property
    def knows_truth(self) -> bool:
        """Whether the solver is told the very channel that it is evaluated on."""
        told = self.knowledge
        exact = told.knowledge == "estimated" and told.estimation_error == 0
        return not self.fading.is_random or told.knowledge == "drawn" or exact

    def require_size(self, scenarios: Sequence[Scenario]) -> None:
        """Refuse more draws than can be evaluated quickly."""
        if self.knows_mean_only:
            gains = max(len(s.users) * len(s.uavs) * s.radio.subchannels for s in scenarios)
            if self.draws.draws > (most := max(MAX_DRAWN_GAINS // gains, 1)):
                raise InputError(
                    self.draws.ref("draws"),
                    f" is too many for a channel of {gains:,} gains; give at most {most:,}, and "
                    "more drops",
                )

    def known(self, scenario: Scenario, seed: int, drop: int) -> Scenario:
        """The scenario that the solver is given."""
        if reason := self.fading.refusal(scenario):
            raise InputError(reason)
        if not self.fading.is_random:
            return scenario
        return known_scenario(scenario, self.fading, self.knowledge, seed, drop)

    def delivered(
        self, scenario: Scenario, known: Scenario, result: Result, seed: int, drop: int
    ) -> dict[str, float]:
        """By column, the means over the draws of what a result for `known` truly achieves."""
        network = network_of(known)
        draws = self.draws.draws if self.knows_mean_only else 1
        formulas = {
            "objective_value": known.objective,
            "energy_efficiency_mbit_per_j": "paper",
            "global_efficiency_mbit_per_j": "global-efficiency",
            "lowest_rate_mbps": "min-rate",
        }
        totals: dict[str, float] = {}
        for channels in draw_channels(scenario, self.fading, draws, seed, drop):
            delivered = deliver(known, result.allocation, channels)
            rate_mbps = delivered.user_rate_mbps
            power_w = np.tile(delivered.uav_power_w, (len(rate_mbps), 1))
            values = {
                column: OBJECTIVES[name].formula(
                    rate_mbps, power_w, network.weight, network.min_rate_mbps
                )
                for column, name in formulas.items()
            }
            values["sum_rate_mbps"] = rate_mbps.sum(axis=1)
            values["jain_index"] = jain_index(rate_mbps)
            values["outage"] = np.average(delivered.outage, axis=1, weights=network.people)
            for column, by_draw in values.items():
                totals[column] = totals.get(column, 0.0) + float(np.sum(by_draw))
        return {column: total / draws for column, total in totals.items()}


def refuse_idle_settings(names: Sequence[str], points: Sequence[Randomness]) -> None:
    """Refuse a setting that would change nothing at any point."""
    random = [each for each in points if each.fading.is_random]
    told = {each.knowledge.knowledge for each in points}
    needs = {
        "rician_k_db": ("fading=rician", any(each.fading.fading == "rician" for each in points)),
        "estimation_error": ("knowledge=estimated", "estimated" in told),
        "knowledge": ("a random channel, such as fading=rayleigh", random or told == {"mean"}),
        "draws": (
            "a random channel, such as fading=rayleigh, with knowledge=mean",
            any(each.knows_mean_only for each in points),
        ),
    }
    for name, (needed, met) in needs.items():
        if name in names and not met:
            raise InputError(CHANNEL_PARAMETERS[name].spec.ref(), f" needs {needed}")
