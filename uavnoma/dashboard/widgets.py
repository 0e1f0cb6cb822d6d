"""Form fields drawn from the parameters' declarations."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from uavnoma.schema.fields import FieldSpec


def field_label(spec: FieldSpec) -> str:
    """A parameter's name with its unit."""
    return f"{spec.label} ({spec.unit})" if spec.unit else spec.label


def field_help(spec: FieldSpec) -> str:
    """What a parameter means, the paper's symbol for it, and its default."""
    sentences = [spec.help]
    if spec.symbol:
        sentences.append(f"The paper's ${spec.symbol}$.")
    if isinstance(spec.default, int | float) and not isinstance(spec.default, bool):
        sentences.append(f"Default: {spec.default:g} {spec.unit}".strip() + ".")
    return " ".join(sentences)


def number_field(spec: FieldSpec, value: float | None = None, *, key: str, **widget: Any) -> Any:
    """A number within the parameter's bounds. It starts at `value`, or else at the default.

    It keeps what was typed over page changes, and follows `value` when that changes.
    """
    start = spec.default if value is None else value
    if key not in st.session_state or st.session_state.get(f"{key}.start") != start:
        st.session_state[key] = st.session_state[f"{key}.start"] = _typed(spec, start)
    arguments = {**_number_input(spec, start), "persist_state": "session", **widget}
    return st.number_input(**arguments, key=key)


def bound_number(
    spec: FieldSpec, value: float | None, apply: Callable[[Any], None], *, key: str
) -> None:
    """A number that always shows `value`, and hands each edit to `apply`.

    None stands for values that differ, such as the altitudes of several UAVs.
    """
    st.number_input(
        **_number_input(spec, value), **bound(key, _typed(spec, value), apply), placeholder="varies"
    )


def bound(
    key: str, value: Any, apply: Callable[[Any], None], *, may_be_empty: bool = False
) -> dict[str, Any]:
    """Arguments that make any widget show `value`, and hand each edit to `apply`."""
    # Setting an unchanged value would wipe what the visitor is typing meanwhile.
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value

    def edited() -> None:
        if may_be_empty or st.session_state[key] is not None:
            apply(st.session_state[key])

    return {"key": key, "on_change": edited}


def _number_input(spec: FieldSpec, value: float | None) -> dict[str, Any]:
    whole = isinstance(spec.default, int)
    return {
        "label": field_label(spec),
        "help": field_help(spec),
        # The session holds the value. This only says whether the field may be empty.
        "value": None if value is None else "min",
        "min_value": _typed(spec, spec.low),
        "max_value": _typed(spec, spec.high),
        "step": 1 if whole else _step(spec),
        "format": "%d" if whole else "%g",
    }


def _step(spec: FieldSpec) -> float:
    if spec.default is None:
        return 0.01 if (spec.high or 0) < 10 else 1.0
    size = abs(spec.default)
    if 0 < size < 1:
        return float(size)
    if spec.unit.startswith("dB") or size == 0:
        return 1.0
    return 0.5 if size < 10 else 10.0


def _typed(spec: FieldSpec, number: float | None) -> float | None:
    if number is None:
        return None
    return int(number) if isinstance(spec.default, int) else float(number)
