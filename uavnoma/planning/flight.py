"""What it costs to stay in the air, which the paper's efficiency leaves out."""

import math
from typing import Any

from uavnoma.arguments import require_type
from uavnoma.errors import InputError
from uavnoma.model.evaluation import evaluate
from uavnoma.model.objective import ENERGY_EFFICIENCY
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.schema.fields import Record, declare

# The rotor of the rotary-wing model of Zeng, Xu and Zhang (2019).
_TIP_SPEED_M_PER_S = 120.0
_SOLIDITY = 0.05
_PROFILE_DRAG = 0.012
_INDUCED_CORRECTION = 0.1


class Aircraft(Record):
    """The rotary-wing craft that carries each base station."""

    battery_wh: float = declare(
        100.0,
        "Battery",
        "The energy of one battery. A mission takes the flight there and back and its reserve out "
        "of it; endurance counts all of it.",
        unit="Wh",
        within=(0.1, 1e6),
    )
    hover_power_w: float | None = declare(
        None,
        "Hover power",
        "What your craft draws to hover. If not given, it follows from the weight and the rotors.",
        unit="W",
        within=(0.0, 1e6),
    )
    weight_n: float = declare(
        20.0,
        "Weight",
        "The craft's weight with its battery and radio; a kilogram weighs 9.81 N.",
        unit="N",
        within=(0.1, 1e5),
    )
    rotor_area_m2: float = declare(
        0.503, "Rotor area", "The area that all rotors sweep.", unit="m²", within=(0.001, 1000)
    )
    air_density_kg_per_m3: float = declare(
        1.225,
        "Air density",
        "The density of the air, which is lower in heat and on high ground.",
        unit="kg/m³",
        within=(0.01, 2),
    )

    @property
    def blade_power_w(self) -> float:
        """What the blades' drag takes in a hover."""
        blade_area_m2 = _SOLIDITY * self.rotor_area_m2
        return (
            _PROFILE_DRAG / 8 * self.air_density_kg_per_m3 * blade_area_m2 * _TIP_SPEED_M_PER_S**3
        )

    @property
    def induced_power_w(self) -> float:
        """What holding the weight up takes."""
        loading = self.weight_n / (2 * self.air_density_kg_per_m3 * self.rotor_area_m2)
        return (1 + _INDUCED_CORRECTION) * self.weight_n * math.sqrt(loading)

    @property
    def hover_w(self) -> float:
        """What hovering takes: the craft's own value, or else the model's."""
        modelled_w = self.blade_power_w + self.induced_power_w
        return modelled_w if self.hover_power_w is None else self.hover_power_w


class FlightEnergy(Record):
    """An allocation's energy use with hovering counted."""

    aircraft: Aircraft = declare(..., "Aircraft", "The craft that these values hold for.")
    hover_power_w: float = declare(
        ..., "Hover power", "What one UAV draws to stay in the air.", unit="W"
    )
    endurance_min: float = declare(
        ..., "Endurance", "Until the first battery is empty, hovering and transmitting.", unit="min"
    )
    efficiency_with_flight_mbit_per_j: float = declare(
        ...,
        "Efficiency with flight",
        "The paper's efficiency with hover power added to the radio's. 0 when infeasible.",
        unit="Mbit/J",
    )


def flight_energy(scenario: Scenario, result: Result, **aircraft: Any) -> FlightEnergy:
    """Hover power, endurance and efficiency with flight included.

    Parameters
    ----------
    scenario : Scenario
        The scenario that was solved; for a plan, `plan.scenario`.
    result : Result
        Its allocation; for a plan, `plan.result`.
    battery_wh : float, default 100
        The energy that one UAV has for hovering, in Wh.
    hover_power_w : float, optional
        What one UAV draws to hover, in W. Without it, the rotary-wing model gives the power from
        the next three.
    weight_n : float, default 20
        The weight with battery and radio, in N.
    rotor_area_m2 : float, default 0.503
        The area that all rotors sweep, in m².
    air_density_kg_per_m3 : float, default 1.225
        The density of the air, in kg/m³.

    Returns
    -------
    FlightEnergy
        The hover power in W, the endurance in minutes and the efficiency in Mbit/J.

    Examples
    --------
    >>> from uavnoma import Scenario, flight_energy, solve
    >>> scenario = Scenario.random(users=4, uavs=2, seed=1)
    >>> flight = flight_energy(scenario, solve(scenario, "asoo"), battery_wh=150)
    >>> round(flight.hover_power_w), round(flight.endurance_min)
    (168, 53)
    """
    require_type("scenario", scenario, Scenario)
    require_type("result", result, Result)
    craft = Aircraft.parse(aircraft)
    if result.scenario_digest != scenario.digest:
        raise InputError("this result was computed for another scenario")
    evaluation = evaluate(scenario, result.allocation)
    drawn_w = evaluation.uav_power_w + craft.hover_w
    efficiency = ENERGY_EFFICIENCY.value(evaluation.user_rate_mbps, drawn_w)
    return FlightEnergy(
        aircraft=craft,
        hover_power_w=craft.hover_w,
        endurance_min=60 * craft.battery_wh / drawn_w.max(),
        efficiency_with_flight_mbit_per_j=efficiency if evaluation.feasible else 0.0,
    )
