"""Widgets that show a value and hand on each edit. Pages use these, never Streamlit's callbacks."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

import streamlit as st

from uavnoma.dashboard.inputs import Action, digest
from uavnoma.dashboard.state import visit
from uavnoma.errors import InputError
from uavnoma.schema.fields import FieldSpec

Apply = Callable[[Any], object]
T = TypeVar("T")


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


def number_arguments(spec: FieldSpec, value: float | None) -> dict[str, Any]:
    """For `st.number_input`. Emptied, the field goes back to `value`.

    It takes any number. The browser would cut a fraction off, and would keep a value that is out of
    bounds on the screen while the next click uses the old one.
    """
    return {
        "label": field_label(spec),
        "help": field_help(spec),
        "value": None if value is None else float(value),
        "step": _step(spec),
        "format": "%g",
    }


def number(spec: FieldSpec, value: float | None, apply: Apply, *, name: str) -> None:
    """A number, which is refused outside the parameter's bounds. None means that values differ."""
    arguments = number_arguments(spec, value)
    visit().inputs.field(
        name,
        arguments["value"],
        lambda typed: typed is None or apply(_checked(spec, typed)),
        partial(st.number_input, **arguments, placeholder="varies"),
    )


def percent(spec: FieldSpec, share: float, apply: Callable[[float], None], *, name: str) -> None:
    """A field for a share that is typed in percent. `spec` gives its limits in percent."""
    # Rounded, since 100 * 0.07 is not 7.
    number(spec, round(100 * share, 9), lambda typed: apply(round(typed / 100, 11)), name=name)


def text(label: str, value: str, apply: Apply, *, name: str, **widget: Any) -> None:
    """A line of text."""
    visit().inputs.field(name, value, apply, partial(st.text_input, label, value, **widget))


def toggle(label: str, value: bool, apply: Apply, *, name: str, **widget: Any) -> bool:
    """A switch. Gives `value`."""
    visit().inputs.field(name, value, apply, partial(st.toggle, label, value, **widget))
    return value


def slider(label: str, last: int, value: int, apply: Apply, *, name: str, **widget: Any) -> None:
    """A whole number from 1 to `last`."""
    visit().inputs.field(
        f"{name}.{last}",
        value,
        apply,
        partial(st.slider, label, 1, last, value, **widget),
    )


def choice(
    label: str,
    options: Mapping[T, str],
    value: Any,
    apply: Apply,
    *,
    name: str,
    widget: Callable[..., Any] = st.selectbox,
    **arguments: Any,
) -> T:
    """One of the options, shown by their labels. Gives `value`, or the first if that is not one."""
    listed = list(options)
    chosen: T = value if value in listed else listed[0]
    if widget in (st.selectbox, st.radio):
        arguments["index"] = listed.index(chosen)
    else:
        arguments |= {"default": chosen, "required": True}
    # A browser reports a choice by its label, so other labels make it another field.
    visit().inputs.field(
        f"{name}.{digest(list(options.values()))}",
        chosen,
        lambda picked: picked in listed and apply(picked),
        partial(widget, label, listed, format_func=options.get, **arguments),
    )
    return chosen


def several(
    label: str,
    options: Mapping[str, str],
    values: Sequence[str],
    apply: Apply,
    *,
    name: str,
    widget: Callable[..., Any] = st.pills,
    **arguments: Any,
) -> list[str]:
    """Any number of the options. Gives those among `values`, in the options' order."""

    def in_order(picked: Sequence[str]) -> list[str]:
        return [option for option in options if option in picked]

    if widget == st.pills:
        arguments["selection_mode"] = "multi"
    arguments |= {"default": in_order(values), "format_func": options.get}
    visit().inputs.field(
        f"{name}.{digest(list(options.values()))}",
        in_order(values),
        apply,
        partial(widget, label, list(options), **arguments),
        in_order,
    )
    return in_order(values)


def tabs(labels: Sequence[str], value: str, apply: Apply, *, name: str) -> Sequence[Any]:
    """Tabs, with the one open that `value` names."""
    chosen, first_open = value if value in labels else labels[0], visit().memory

    def draw(key: str, on_change: Callable[[], None]) -> Sequence[Any]:
        # Another default would make these other tabs, and take the keyboard's focus away.
        if first_open.get(name, ("", ""))[0] != key:
            first_open[name] = (key, chosen)
        return st.tabs(labels, default=first_open[name][1], key=key, on_change=on_change)

    return visit().inputs.field(name, chosen, apply, draw)


def button(
    label: str,
    action: Action,
    *,
    key: str,
    widget: Callable[..., bool] = st.button,
    **arguments: Any,
) -> None:
    """A button whose action runs after what was typed is applied, and before the page is drawn.

    The action must read the workspace itself: what it holds from this run may be out of date.
    """
    inputs = visit().inputs
    clicked = widget(label, key=key, on_click=partial(inputs.queue, key, action), **arguments)
    inputs.confirm_click(key, clicked, action)


def menu(label: str, options: Sequence[str], apply: Apply, *, key: str, **arguments: Any) -> None:
    """A button that opens a list, and hands on the entry that is clicked."""
    inputs = visit().inputs

    def clicked() -> None:
        inputs.queue(key, partial(apply, st.session_state[key]))

    picked = st.menu_button(label, options, key=key, on_click=clicked, **arguments)
    inputs.confirm_click(key, picked is not None, partial(apply, picked))


def on_press(label: str, work: Action, *, key: str, **arguments: Any) -> bool:
    """A button whose work needs the page as it is drawn now. Gives whether it was just done.

    Unlike the answer of `st.button`, a press survives a run that the next click interrupts.
    """
    this = visit()
    button(label, lambda: this.pressed.add(key), key=key, **arguments)
    if key not in this.pressed:
        return False
    this.pressed.discard(key)
    this.perform(work)
    return True


def _step(spec: FieldSpec) -> float:
    if isinstance(spec.default, int):
        return 1.0
    if spec.default is None:
        return 0.01 if (spec.high or 0) < 10 else 1.0
    size = abs(spec.default)
    if 0 < size < 1:
        return float(size)
    if spec.unit.startswith("dB") or size == 0:
        return 1.0
    return 0.5 if size < 10 else 10.0


def _checked(spec: FieldSpec, number: float) -> float:
    whole = isinstance(spec.default, int)
    if whole and not float(number).is_integer():
        raise InputError(spec.ref(), f" must be a whole number, not {number:.12g}")
    if spec.low is not None and spec.high is not None and not spec.low <= number <= spec.high:
        allowed = f"{spec.low:,.12g} and {spec.high:,.12g} {spec.unit}".strip()
        raise InputError(spec.ref(), f" must be between {allowed}, not {number:.12g}")
    return int(number) if whole else number
