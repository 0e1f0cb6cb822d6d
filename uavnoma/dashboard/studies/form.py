"""The form that defines a study. It offers built-in algorithms only, and no cluster address."""

from functools import partial
from typing import Any

import streamlit as st

from uavnoma.algorithms.registry import ALGORITHMS
from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.widgets import field_help, field_label
from uavnoma.dashboard.workspace.content import StudyForm
from uavnoma.errors import InputError
from uavnoma.figures.style import algorithm_label
from uavnoma.model.environment import ENVIRONMENTS
from uavnoma.model.parameters import PARAMETERS, parameter
from uavnoma.studies.definition import Study
from uavnoma.studies.sweep import parameter_label, parse_values, value_label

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


def show_form() -> None:
    """Draw the fields."""
    form = state.workspace().study_form
    _sweep_fields(form)
    with st.container(horizontal=True):
        for name in _SIZES:
            if name not in dict(form.vary):
                _fixed_field(form, name)
        _number_field(form, "drops")
    widgets.several(
        "Algorithms",
        {name: algorithm_label(name) for name in ALGORITHMS},
        form.algorithms,
        state.setter("the study's algorithms", "study_form", "algorithms"),
        name="study.algorithms",
        help="Every algorithm sees the same drops. Add your own from Python or the command line.",
    )
    with st.expander("More settings"):
        spec = Study.spec("certify")
        apply = state.setter(spec.label, "study_form", "certify")
        widgets.toggle(spec.label, form.certify, apply, name="study.certify", help=spec.help)
        _number_field(form, "seed")
        _other_fields(form)


def defined_study() -> Study:
    """The study that the form says now. Raises `InputError` if it says none."""
    now = state.workspace()
    form, vary = now.study_form, dict(now.study_form.vary)
    if not form.algorithms:
        raise InputError("Choose at least one algorithm.")
    fixed = {name: parameter(name).spec.default for name in _SIZES} | form.fixed
    return Study.parse(
        {
            **dict(form),
            "vary": {name: parse_values(name, text) for name, text in vary.items()},
            "fixed": {name: value for name, value in fixed.items() if name not in vary},
            # A change to a saved study keeps its drops, whatever NumPy's streams have become.
            "positions": now.study.study.positions if now.study else (),
        }
    )


def _sweep_fields(form: StudyForm) -> None:
    for place, label in enumerate(("Vary", "And also vary")[: len(form.vary) + 1]):
        taken = dict(form.vary[:place])
        names = {"": "Nothing"} | {n: parameter_label(n) for n in PARAMETERS if n not in taken}
        name, text = form.vary[place] if place < len(form.vary) else ("", "")
        widgets.choice(label, names, name, partial(_set_varied, place), name=f"study.vary{place}")
        if name:
            spec = parameter(name).spec
            widgets.text(
                f"Values: {field_label(spec)}",
                text,
                partial(_set_values, name),
                name=f"study.values.{name}",
                help=f"{field_help(spec)} Use commas; `6:14:2` is 6 to 14 in steps of 2.",
            )


def _set_varied(place: int, name: str) -> None:
    before = state.workspace().study_form.vary
    names = [varied for varied, _ in before]
    names[place : place + 1] = [name] if name else []
    texts = {n: _SUGGESTED_VALUES.get(n, value_label(parameter(n).spec.default)) for n in names}
    vary = [(varied, dict(before).get(varied, text)) for varied, text in texts.items()]
    state.change_section("what the study varies", "study_form", vary=vary)


def _set_values(name: str, text: str) -> None:
    before = state.workspace().study_form.vary
    vary = [(varied, text if varied == name else typed) for varied, typed in before]
    state.change_section("the study's values", "study_form", vary=vary)


def _number_field(form: StudyForm, name: str) -> None:
    spec = Study.spec(name)
    apply = state.setter(f"the study's {name}", "study_form", name)
    widgets.number(spec, getattr(form, name), apply, name=f"study.{name}")


def _other_fields(form: StudyForm) -> None:
    def choose(names: list[str]) -> None:
        before = state.workspace().study_form.fixed
        fixed = {n: before.get(n, parameter(n).spec.default) for n in (*_SIZES, *names)}
        state.change_section("the study's other parameters", "study_form", fixed=fixed)

    for name in widgets.several(
        "Other parameters to change",
        {name: parameter_label(name) for name in PARAMETERS if name not in _SIZES},
        list(form.fixed),
        choose,
        name="study.others",
        widget=st.multiselect,
        placeholder="None: use the paper's values",
    ):
        if name not in dict(form.vary):
            _fixed_field(form, name)


def _fixed_field(form: StudyForm, name: str) -> None:
    def apply(value: Any) -> None:
        fixed = state.workspace().study_form.fixed | {name: value}
        state.change_section(f"the study's {spec.label}", "study_form", fixed=fixed)

    spec, key = parameter(name).spec, f"study.fixed.{name}"
    label, help, value = field_label(spec), field_help(spec), form.fixed.get(name, spec.default)
    if isinstance(value, bool):
        widgets.toggle(label, value, apply, name=key, help=help)
    elif name == "environment":
        widgets.choice(label, {n: n for n in ENVIRONMENTS}, value, apply, name=key, help=help)
    else:
        widgets.number(spec, value, apply, name=key)
