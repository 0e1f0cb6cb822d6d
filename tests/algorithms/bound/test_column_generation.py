"""The restricted master, as column generation leaves it, against the model and the certificate."""

import math

import numpy as np
import pytest

from tests.algorithms.bound.cases import (
    closed_form_of,
    extended_scenario,
    odd_scenario,
    relaxation_of,
)
from uavnoma import evaluate
from uavnoma.algorithms.bound.column_generation import Budget, ColumnGeneration
from uavnoma.algorithms.bound.decomposition import root_branch
from uavnoma.algorithms.bound.pricing import empty_pricing, levels_of, points_of
from uavnoma.algorithms.bound.ratio import ratio_of
from uavnoma.algorithms.bound.restricted_master import columns_at, first_duals, template_of
from uavnoma.model.network import network_of

pytestmark = pytest.mark.slow

USERS, UAVS, SUBCHANNELS = 4, 2, 3


def solved_root(scenario):
    network = network_of(scenario)
    closed = closed_form_of(network)
    relaxation = relaxation_of(network, scenario.radio.users_per_subchannel)
    template = template_of(relaxation, ratio_of(network), np.arange(USERS), closed)
    branch = root_branch(relaxation, [np.arange(UAVS)], np.arange(SUBCHANNELS), network.allowed)
    generation = ColumnGeneration(relaxation, template, empty_pricing(relaxation, UAVS), 1e-3)
    columns = columns_at(template, branch, points_of(branch.high // 2))
    centre = first_duals(template, relaxation, closed.solo_mbps)
    return generation, generation.estimate(branch, columns, centre, ample_budget())


def ample_budget():
    return Budget(1e8, lambda steps: None)


@pytest.mark.parametrize("make", [odd_scenario, extended_scenario])
@pytest.mark.parametrize("seed", range(12))
def test_the_masters_optimum_and_the_proved_ceiling_meet_as_duality_says(seed, make):
    scenario = make(seed, USERS, UAVS, SUBCHANNELS)
    if make is extended_scenario:
        scenario = scenario.with_parameters(min_rate_mbps=0.2)
    generation, root = solved_root(scenario)
    root, ceiling = generation.prove(root, -math.inf, ample_budget())
    assert 0 < root.ratio <= ceiling * (1 + 1e-6) <= root.ratio * 1.005


@pytest.mark.parametrize("seed", range(8))
def test_a_column_holds_the_rates_loads_and_powers_that_the_model_gives_its_links(seed):
    scenario = odd_scenario(seed, USERS, UAVS, SUBCHANNELS, users_per_subchannel=1)
    scenario = scenario.with_parameters(capacity_mbps=1e6)  # So that every link has a weight
    generation, root = solved_root(scenario)
    rows, scaling = generation.template.rows, generation.template.scaling
    columns, level_w = root.columns.take(root.usage > 1e-3), generation.relaxation.level_w
    power_w = level_w[np.arange(UAVS), levels_of(columns.point, UAVS)]
    assert len(power_w) >= SUBCHANNELS

    for block, users, sent_w, entries in zip(
        columns.block, columns.user[:, :, 0], power_w, columns.entries, strict=True
    ):
        links = [(users[uav], uav, block, sent_w[uav]) for uav in np.flatnonzero(users >= 0)]
        evaluation = evaluate(scenario, links)
        rate, load, power = np.split(entries, [rows.load, rows.power])
        assert -rate / scaling.rate[:-1] == pytest.approx(evaluation.user_rate_mbps)
        assert load / scaling.load == pytest.approx(evaluation.uav_load_mbps)
        assert power / scaling.power[:-1] == pytest.approx(sent_w)
