"""An allocation in words and tables: what holds it back, and where one user's rate comes from."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import streamlit as st

from uavnoma.dashboard.text import inline
from uavnoma.dashboard.verdicts import bullets
from uavnoma.model.diagnosis import CLOSE, LinkBudget, bottlenecks, role_name, user_link_budgets
from uavnoma.model.evaluation import Evaluation
from uavnoma.model.network import network_of
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import to_db, w_to_dbm
from uavnoma.wording import counted, first_lines

_MOST_NAMED = 6
_COLUMNS_ALONE, _COLUMNS_BESIDE = 10, 4  # Of links, in a window 1280 pixels wide
_PATH_LOSS = (
    "Line of sight is the chance that no building hides the UAV, and path loss is the mean over "
    "both cases. The signal is the transmit power plus both antenna gains, less the path loss"
)
_OWN_PATH_LOSS = (
    "The path loss is your gain, in dB with the sign changed. The signal is the transmit power "
    "less the path loss"
)
_EFFICIENCIES = {
    "shannon": "log2(1 + SINR)",
    "attenuated": "0.6 log2(1 + SINR), which is 0 below -10 dB and at most 4.4",
    "cqi": "the CQI table's efficiency at that SINR",
}


def show_limits(scenario: Scenario, evaluation: Evaluation) -> None:
    """The bottleneck user and UAV, the binding constraints, and any undecodable pairs."""
    found = bottlenecks(scenario, evaluation)

    def users(indices: Sequence[int]) -> str:
        return _names(indices, scenario.user_label, len(scenario.users), "user")

    def uavs(indices: Sequence[int]) -> str:
        return _names(indices, scenario.uav_label, len(scenario.uavs), "UAV")

    slowest = f"**Bottleneck user:** {users(found.slowest_users)}"
    at_rate = f"{slowest}, at {evaluation.min_rate_mbps:.4g} Mb/s."
    peak = f"**Bottleneck UAV:** {uavs(found.peak_power_uavs)}, at {evaluation.peak_power_w:.3g} W."
    # The other objectives are sums, which no single user or UAV sets.
    by_objective = {"paper": f"{at_rate}  \n{peak}", "min-rate": at_rate, "headroom": f"{slowest}."}
    if text := by_objective.get(scenario.objective):
        help = "These set the objective. A good allocation evens them out, so ties are usual."
        st.markdown(text, help=help)
    binding = [
        f"{constraint} for {name(indices).removesuffix(' alike')}"
        for constraint, name, indices in (
            ("power order (C4)", users, found.users_at_equal_power),
            ("minimum rate (C5)", users, found.users_at_minimum),
            ("backhaul capacity (C6)", uavs, found.uavs_at_capacity),
            ("power limit (C8)", uavs, found.uavs_at_power_limit),
        )
        if indices
    ]
    st.markdown(
        f"**Binding constraints:** {'; '.join(binding) or 'none'}.",
        help=f"Met with less than {CLOSE:.1%} to spare, so relaxing one may improve the result. "
        "The power order binds when a user gets as much as the weaker user of its slot.",
    )
    if pairs := evaluation.undecodable_pairs:
        lines = first_lines([pair.describe(scenario) for pair in pairs], _MOST_NAMED)
        st.markdown(
            f"**Undecodable pairs:** {inline('; '.join(lines))}.",
            help="The paper ranks a pair by gain alone. With interference counted, these primary "
            "users could not cancel the other signal. Strict cancellation, on the Scenario page, "
            "rules such pairs out.",
        )


def show_user(scenario: Scenario, evaluation: Evaluation, user: int) -> None:
    """Where a user's rate comes from: a row for each of its links."""
    budgets = user_link_budgets(scenario, evaluation, user)
    st.markdown(
        f"**{inline(scenario.user_label(user))}** gets {evaluation.user_rate_mbps[user]:.4g} Mb/s "
        f"over {counted(len(budgets), 'link')}, and needs "
        f"{network_of(scenario).min_rate_mbps[user]:.4g} Mb/s."
    )
    if not budgets:
        return
    summary = {
        "Link": range(1, len(budgets) + 1),
        "From": [scenario.uav_label(budget.uav) for budget in budgets],
        "Subchannel": [budget.subchannel for budget in budgets],
        "SINR (dB)": [_db(budget.sinr) for budget in budgets],
        "Rate (Mb/s)": [f"{budget.rate_mbps:.3f}" for budget in budgets],
    }
    st.dataframe(pd.DataFrame(summary), hide_index=True, height="content", row_height=26)


def show_budgets(scenario: Scenario, evaluation: Evaluation, user: int, *, alone: bool) -> None:
    """A user's link budgets, a column each, in as many tables as keep all of them in sight."""
    budgets = user_link_budgets(scenario, evaluation, user)
    if not budgets:
        return
    st.markdown(
        f"**Link budget of {inline(scenario.user_label(user))}**",
        help=_terms(scenario),
    )
    interferers = sorted({uav for budget in budgets for uav in budget.uav_interference_w})
    cells = [_cells(scenario, budget, interferers) for budget in budgets]
    tables = math.ceil(len(cells) / (_COLUMNS_ALONE if alone else _COLUMNS_BESIDE))
    for links in np.array_split(np.arange(len(cells)), tables):
        columns = {f"Link {at + 1}": [cell for _, cell in cells[at]] for at in links}
        st.dataframe(
            pd.DataFrame({"Quantity": [row for row, _ in cells[0]], **columns}),
            hide_index=True,
            width="content",
            height="content",
            row_height=26,
            column_config={"Quantity": st.column_config.TextColumn(pinned=True, width=225)}
            | {name: st.column_config.TextColumn(width=86) for name in columns},
        )
    st.markdown(
        bullets([f"Link {n}: {_decoding(scenario, budget)}" for n, budget in enumerate(budgets, 1)])
    )


def _terms(scenario: Scenario) -> str:
    radio = scenario.radio
    return (
        (_PATH_LOSS if scenario.gain is None else _OWN_PATH_LOSS)
        + " and the fade margin" * (radio.fade_margin_db > 0)
        + ". SINR is the signal over all interference plus noise, and the rate is the subchannel's "
        + f"width times {_EFFICIENCIES[radio.rate_model]}."
        + " That is multiplied by the share of the time." * radio.time_sharing
        + " An overloaded backhaul lets only a part of it through." * (radio.backhaul == "throttle")
    )


def _cells(scenario: Scenario, budget: LinkBudget, interferers: list[int]) -> list[tuple[str, str]]:
    from_uavs = [
        (
            f"Interference: {scenario.uav_label(uav)} (dBm)",
            _dbm(budget.uav_interference_w.get(uav, 0)),
        )
        for uav in interferers
    ]
    radio, modelled = scenario.radio, scenario.gain is None
    rows = [
        ("From", scenario.uav_label(budget.uav)),
        ("Subchannel", str(budget.subchannel)),
        ("Decoding role", role_name(len(budget.stronger_users))),
        ("Distance (m)", modelled and f"{budget.distance_m:,.0f}"),
        ("Elevation (deg)", modelled and f"{budget.elevation_deg:.1f}"),
        ("Line of sight", modelled and f"{budget.los_probability:.1%}"),
        ("Transmit power (dBm)", _dbm(budget.power_w)),
        ("UAV antenna gain (dBi)", modelled and f"{budget.uav_antenna_gain_dbi:.1f}"),
        ("Path loss (dB)", f"{budget.path_loss_db:.1f}"),
        ("Fade margin (dB)", radio.fade_margin_db > 0 and f"{budget.fade_margin_db:.1f}"),
        ("User antenna gain (dBi)", modelled and f"{budget.user_antenna_gain_dbi:.1f}"),
        ("Signal (dBm)", _dbm(budget.signal_w)),
        ("Interference: same slot (dBm)", _dbm(budget.slot_interference_w)),
        *from_uavs,
        ("Interference: macro station (dBm)", scenario.mbs and _dbm(budget.mbs_interference_w)),
        ("Noise (dBm)", _dbm(budget.noise_w)),
        ("SINR (dB)", _db(budget.sinr)),
        ("Subchannel width (MHz)", f"{budget.bandwidth_mhz:.4g}"),
        ("Share of the time", radio.time_sharing and f"{budget.share:.2%}"),
        (
            "Let through by the backhaul",
            radio.backhaul == "throttle" and f"{budget.throttling:.1%}",
        ),
        ("Rate (Mb/s)", f"{budget.rate_mbps:.3f}"),
    ]
    return [(label, text) for label, text in rows if isinstance(text, str)]


def _decoding(scenario: Scenario, budget: LinkBudget) -> str:
    def named(users: Sequence[int]) -> str:
        return " and ".join(map(scenario.user_label, users))

    residual, shared = scenario.radio.sic_residual, scenario.radio.time_sharing
    part = f"all but {100 * residual:g}% of " if residual else ""
    cancelled = [user for user in budget.weaker_users if user not in budget.undecodable_users]
    parts = [
        wording.format(named(users))
        for wording, users in (
            (f"cancels {part}the signal of {{}}", cancelled),
            ("is taken to cancel {}, but could not decode it", budget.undecodable_users),
            ("hears the signal of {} as interference", budget.stronger_users),
        )
        if users
    ]
    alone = "has the slot to itself during its turn" if shared else "has the slot to itself"
    return f"{'; '.join(parts) or alone}."


def _dbm(power_w: float) -> str:
    return f"{w_to_dbm(power_w):.1f}" if power_w > 0 else "none"


def _db(ratio: float) -> str:
    return f"{to_db(ratio):.1f}" if ratio > 0 else "none"


def _names(indices: Sequence[int], name_of: Callable[[int], str], total: int, noun: str) -> str:
    if len(indices) == total > 1:
        return f"both {noun}s alike" if total == 2 else f"all {counted(total, noun)} alike"
    if len(indices) > _MOST_NAMED:
        return f"{len(indices)} of the {counted(total, noun)} ({inline(name_of(indices[0]))}, …)"
    return inline(", ".join(map(name_of, indices)))
