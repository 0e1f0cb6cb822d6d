"""An allocation in words and tables: what holds it back, and where one user's rate comes from."""

import math
from collections.abc import Callable, Sequence

import pandas as pd
import streamlit as st

from uavnoma.dashboard.text import inline
from uavnoma.dashboard.verdicts import bullets
from uavnoma.model.diagnosis import CLOSE, LinkBudget, bottlenecks, role_name, user_link_budgets
from uavnoma.model.evaluation import Evaluation
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import to_db, w_to_dbm
from uavnoma.wording import counted, first_lines

_MOST_NAMED = 6
_TERMS = (
    "Line of sight is the chance that no building hides the UAV, and path loss is the mean over "
    "both cases. SINR is the signal over all interference plus noise, and the rate is the "
    "subchannel's bandwidth times log2(1 + SINR)."
)


def show_limits(scenario: Scenario, evaluation: Evaluation) -> None:
    """The bottleneck user and UAV, the binding constraints, and any undecodable pairs."""
    found = bottlenecks(scenario, evaluation)

    def users(indices: Sequence[int]) -> str:
        return _names(indices, scenario.user_label, len(scenario.users), "user")

    def uavs(indices: Sequence[int]) -> str:
        return _names(indices, scenario.uav_label, len(scenario.uavs), "UAV")

    st.markdown(
        f"**Bottleneck user:** {users(found.slowest_users)}, at "
        f"{evaluation.min_rate_mbps:.4g} Mb/s.  \n"
        f"**Bottleneck UAV:** {uavs(found.peak_power_uavs)}, at {evaluation.peak_power_w:.3g} W.",
        help="The lowest rate and the highest power set the efficiency. A good allocation "
        "evens them out, so ties are usual.",
    )
    binding = [
        f"{constraint} for {name(indices)}"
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
        help=f"Met with less than {CLOSE:.1%} to spare, so relaxing one may raise the efficiency. "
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
    """Where a user's rate comes from: a column for each of its links."""
    stories = user_link_budgets(scenario, evaluation, user)
    st.markdown(
        f"**{inline(scenario.user_label(user))}** gets {evaluation.user_rate_mbps[user]:.4g} Mb/s "
        f"over {counted(len(stories), 'link')}, and needs "
        f"{scenario.users[user].min_rate_mbps:.4g} Mb/s.",
        help=_TERMS,
    )
    if not stories:
        return
    interferers = sorted({uav for story in stories for uav in story.uav_interference_w})
    columns = [_budget(scenario, story, interferers) for story in stories]
    table = {"Quantity": [row for row, _ in columns[0]]} | {
        f"Link {number}": [cell for _, cell in column] for number, column in enumerate(columns, 1)
    }
    st.dataframe(
        pd.DataFrame(table),
        hide_index=True,
        height="content",
        row_height=26,
        column_config={"Quantity": st.column_config.TextColumn(pinned=True, width=185)},
    )
    st.markdown(
        bullets([f"Link {n}: {_decoding(scenario, story)}" for n, story in enumerate(stories, 1)])
    )


def _budget(scenario: Scenario, story: LinkBudget, interferers: list[int]) -> list[tuple[str, str]]:
    from_uavs = [
        (f"Interference: {scenario.uav_label(uav)}", _dbm(story.uav_interference_w.get(uav, 0)))
        for uav in interferers
    ]
    return [
        ("From", scenario.uav_label(story.uav)),
        ("Subchannel", str(story.subchannel)),
        ("Decoding role", role_name(len(story.stronger_users))),
        ("Distance", f"{story.distance_m:,.0f} m"),
        ("Elevation", f"{story.elevation_deg:.1f} deg"),
        ("Line of sight", f"{story.los_probability:.1%}"),
        ("Path loss", f"{story.path_loss_db:.1f} dB"),
        ("Transmit power", _dbm(story.power_w)),
        ("Signal", _dbm(story.signal_w)),
        ("Interference: same slot", _dbm(story.slot_interference_w)),
        *from_uavs,
        ("Interference: macro station", _dbm(story.mbs_interference_w)),
        ("Noise", _dbm(story.noise_w)),
        ("SINR", f"{to_db(story.sinr):.1f} dB" if story.sinr > 0 else "none"),
        ("Rate", f"{story.rate_mbps:.3f} Mb/s"),
    ]


def _decoding(scenario: Scenario, story: LinkBudget) -> str:
    def named(users: Sequence[int]) -> str:
        return " and ".join(map(scenario.user_label, users))

    cancelled = [user for user in story.weaker_users if user not in story.undecodable_users]
    parts = [
        wording.format(named(users))
        for wording, users in (
            ("cancels the signal of {}", cancelled),
            ("is taken to cancel {}, but could not decode it", story.undecodable_users),
            ("hears the signal of {} as interference", story.stronger_users),
        )
        if users
    ]
    return f"{'; '.join(parts) or 'has the slot to itself'}."


def _dbm(power_w: float) -> str:
    level = float(w_to_dbm(max(power_w, 0)))
    return f"{level:.1f} dBm" if math.isfinite(level) else "none"


def _names(indices: Sequence[int], name_of: Callable[[int], str], total: int, noun: str) -> str:
    if len(indices) == total > 1:
        return f"all {counted(total, noun)} alike"
    if len(indices) > _MOST_NAMED:
        return f"{len(indices)} of the {counted(total, noun)} ({inline(name_of(indices[0]))}, …)"
    return inline(", ".join(map(name_of, indices)))
