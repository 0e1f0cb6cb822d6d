"""The form that defines a study. It offers built-in algorithms only, and no cluster address."""

from typing import Any

import streamlit as st

from uavnoma.algorithms.registry import ALGORITHMS
from uavnoma.dashboard.widgets import field_help, field_label, number_field
from uavnoma.errors import InputError
from uavnoma.figures.style import algorithm_label
from uavnoma.model.environment import ENVIRONMENTS
from uavnoma.model.parameters import PARAMETERS, parameter
from uavnoma.runtime.store import new_id
from uavnoma.studies.definition import Study
from uavnoma.studies.sweep import parameter_label, parse_values, value_label

FIRST_STUDY = Study(vary={"users": (6, 8, 10)}, drops=10, algorithms=tuple(ALGORITHMS))

_FILLED = "studies.filled"
_SIZES = ("users", "uavs")
_SUGGESTED_VALUES = {
    "users": "6, 8, 10",
    "uavs": "3, 4, 5",
    "subchannels": "2, 4, 8",
    "altitude_m": "50, 100, 200",
    "max_power_dbm": "22, 24, 27, 30",
    "capacity_mbps": "25, 50, 100",
    "min_rate_mbps": "1, 2, 4",
    "environment": ", ".join(ENVIRONMENTS),
    "users_per_subchannel": "1, 2, 3",
    "strict_sic": "false, true",
    "single_uav": "false, true",
}
_KEPT: dict[str, Any] = {"persist_state": "session"}


def refill_form(study: Study) -> None:
    """Forget what was typed, and show this study in the form."""
    st.session_state[_FILLED] = new_id(), study


def study_form(default: Study) -> Study:
    """Draw the form, and return what it says now. It starts from `default` unless refilled."""
    filling, first = st.session_state.setdefault(_FILLED, ("first", default))
    key = f"studies.form.{filling}"
    typed = _sweep_fields(first, key)
    with st.container(horizontal=True):
        fixed = {n: _setting(n, first.fixed.get(n), key) for n in _SIZES if n not in typed}
        drops = number_field(Study.spec("drops"), first.drops, key=f"{key}.drops")
    algorithms = st.pills(
        "Algorithms",
        list(ALGORITHMS),
        selection_mode="multi",
        default=first.algorithm_names,
        format_func=algorithm_label,
        help="Every algorithm sees the same drops. Add your own from Python or the command line.",
        key=f"{key}.algorithms",
        **_KEPT,
    )
    with st.expander("More settings"):
        spec = Study.spec("certify")
        certify = st.toggle(spec.label, first.certify, help=spec.help, key=f"{key}.proof", **_KEPT)
        seed = number_field(Study.spec("seed"), first.seed, key=f"{key}.seed")
        fixed |= _other_settings(first, list(typed), key)
    if not algorithms:
        raise InputError("Choose at least one algorithm.")
    study: Study = first.replace(
        vary={name: parse_values(name, text) for name, text in typed.items()},
        fixed=fixed,
        drops=drops,
        seed=seed,
        algorithms=[name for name in ALGORITHMS if name in algorithms],
        certify=certify,
    )
    return study


def _sweep_fields(first: Study, key: str) -> dict[str, str]:
    """The text typed for each varied parameter."""
    typed: dict[str, str] = {}
    started = [*first.vary, "", ""]
    for place, label in enumerate(("Vary", "And also vary")):
        names = ["", *(name for name in PARAMETERS if name not in typed)]
        name = st.selectbox(
            label,
            names,
            index=names.index(started[place]) if started[place] in names else 0,
            format_func=lambda name: parameter_label(name) if name else "Nothing",
            key=f"{key}.vary{place}",
            **_KEPT,
        )
        if not name:
            break
        spec = parameter(name).spec
        typed[name] = st.text_input(
            f"Values: {field_label(spec)}",
            ", ".join(map(value_label, first.vary.get(name, ())))
            or _SUGGESTED_VALUES.get(name, value_label(spec.default)),
            help=f"{field_help(spec)} Use commas; `6:14:2` is 6 to 14 in steps of 2.",
            key=f"{key}.values.{name}",
            **_KEPT,
        )
    return typed


def _other_settings(first: Study, varied: list[str], key: str) -> dict[str, Any]:
    chosen = st.multiselect(
        "Other parameters to change",
        [name for name in PARAMETERS if name not in _SIZES],
        default=[name for name in first.fixed if name not in _SIZES],
        format_func=parameter_label,
        placeholder="None: use the paper's values",
        key=f"{key}.others",
        **_KEPT,
    )
    return {n: _setting(n, first.fixed.get(n), key) for n in chosen if n not in varied}


def _setting(name: str, value: Any, key: str) -> Any:
    spec, key = parameter(name).spec, f"{key}.fixed.{name}"
    value = spec.default if value is None else value
    common = {"label": field_label(spec), "help": field_help(spec), "key": key, **_KEPT}
    if isinstance(value, bool):
        return st.toggle(value=value, **common)
    if isinstance(value, str):
        names = list(ENVIRONMENTS)
        return st.selectbox(options=names, index=names.index(value), **common)
    return number_field(spec, value, key=key)
