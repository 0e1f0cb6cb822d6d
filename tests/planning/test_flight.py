import pytest

from uavnoma import InputError, Scenario, flight_energy, solve
from uavnoma.planning.flight import Aircraft

SCENARIO = Scenario.parse({"users": [{"x_m": 0, "y_m": 0}], "uavs": [{"x_m": 300, "y_m": 0}]})
RESULT = solve(SCENARIO, lambda scenario: [(0, 0, 0, 0.05)])  # 0.15 W with the circuit's


def test_hover_power_is_the_published_one():
    assert Aircraft().blade_power_w == pytest.approx(79.86, abs=0.005)
    assert Aircraft().induced_power_w == pytest.approx(88.63, abs=0.005)
    assert flight_energy(SCENARIO, RESULT).hover_power_w == pytest.approx(168.48, abs=0.005)


def test_four_times_the_weight_takes_eight_times_the_induced_power():
    flight = flight_energy(SCENARIO, RESULT, weight_n=80)
    assert flight.hover_power_w == pytest.approx(79.86 + 8 * 88.63, abs=0.05)


def test_endurance_and_efficiency_count_the_radio_and_the_given_hover_power():
    flight = flight_energy(SCENARIO, RESULT, hover_power_w=299.85, battery_wh=150)
    assert flight.endurance_min == pytest.approx(30)
    assert flight.efficiency_with_flight_mbit_per_j == pytest.approx(RESULT.min_rate_mbps / 300)


def test_an_infeasible_result_has_no_efficiency():
    silent = solve(SCENARIO, lambda scenario: [])
    assert flight_energy(SCENARIO, silent).efficiency_with_flight_mbit_per_j == 0


def test_bad_requests_are_explained():
    with pytest.raises(InputError, match="battery_wh"):
        flight_energy(SCENARIO, RESULT, battery=5)
    with pytest.raises(InputError, match="another scenario"):
        flight_energy(Scenario.random(), RESULT)
