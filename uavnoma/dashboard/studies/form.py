"""The form that defines a study. It offers built-in algorithms only, and no cluster address."""

from collections.abc import Collection
from functools import partial
from typing import Any

import streamlit as st

from uavnoma.algorithms.registry import ALGORITHMS, DEFAULT_ALGORITHMS
from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.text import plain
from uavnoma.dashboard.widgets import field_help, field_label
from uavnoma.dashboard.wording import CHOICE_LABELS, not_run
from uavnoma.dashboard.workspace.content import OPTION_SPECS, StudyForm, changed_options
from uavnoma.errors import InputError
from uavnoma.figures.style import algorithm_label
from uavnoma.model.environment import ENVIRONMENTS
from uavnoma.studies.definition import Study
from uavnoma.studies.randomness import CHANNEL_PARAMETERS
from uavnoma.studies.sweep import (
    STUDY_PARAMETERS,
    parameter,
    parameter_label,
    parse_values,
    value_label,
)
from uavnoma.wording import listed

_SIZES = ("users", "uavs")
_OWN_FIELD = ("objective", *CHANNEL_PARAMETERS)  # These are not among the "other parameters".
_EFFECTS = ("fading", "line_of_sight", "shadowing_db", "position_error_m")
_OPTIONS = ("effort", "decay_factor")
_TARGET_GAPS = (0.01, 0.001)
_SUGGESTED_VALUES = {
    "users": "6, 8, 10",
    "uavs": "3, 4, 5",
    "subchannels": "2, 4, 8",
    "altitude_m": "50, 100, 200",
    "max_power_dbm": "22, 24, 27, 30",
    "transmit_power_dbm": "10, 15, 20, 25",
    "capacity_mbps": "25, 50, 100",
    "min_rate_mbps": "1, 2, 4",
    "environment": ", ".join(ENVIRONMENTS),
    "users_per_subchannel": "1, 2, 3",
    "noise_figure_db": "7, 13, 19",
    "mbs_total_power_dbm": "24, 30, 36",
    "sic_residual": "0, 0.01, 0.05",
    "fade_margin_db": "0, 3, 6, 9",
    "rician_k_db": "0, 5, 10, 15",
    "shadowing_db": "0, 4, 8",
    "estimation_error": "0, 0.05, 0.1",
}
# For the parameters that have no default: about what the paper's settings amount to.
_STARTING_VALUES = {
    "noise_figure_db": 19.0,
    "transmit_power_dbm": 22.0,
    "mbs_total_power_dbm": 30.0,
}


def show_main_fields() -> None:
    """What every study needs."""
    form = state.workspace().study_form
    _sweep_fields(form)
    with st.container(horizontal=True):
        for name in () if form.scenarios else _SIZES:
            _fixed_field(form, name)
        if _takes_drops(form):
            _number_field(form, "drops")
    _algorithm_field(
        form,
        "Algorithms",
        DEFAULT_ALGORITHMS,
        "Every algorithm sees the same drops. Add your own from Python or the command line.",
    )


def show_further_fields() -> None:
    """The other settings, folded away."""
    form = state.workspace().study_form
    with st.expander("Objective, baselines and your scenario"):
        _fixed_field(form, "objective")
        if baselines := [name for name in ALGORITHMS if name not in DEFAULT_ALGORITHMS]:
            _algorithm_field(form, "Baselines", baselines, "Simple rules that papers compare with.")
        _scenario_fields(form)
    with st.expander("Fading and outage"):
        for name in CHANNEL_PARAMETERS:
            if name not in _idle(form):
                _fixed_field(form, name)
    with st.expander("More settings"):
        _proof_fields(form)
        _option_fields(form)
        _number_field(form, "seed")
        _other_fields(form)


def defined_study() -> Study:
    """The study that the form defines now, without the algorithms that cover none of it."""
    now = state.workspace()
    form, vary = now.study_form, dict(now.study_form.vary)
    if not form.algorithms:
        raise InputError("Choose at least one algorithm.")
    fixed = {name: parameter(name).spec.default for name in _SIZES} | form.fixed
    hidden = {*vary, *_idle(form), *(set(STUDY_PARAMETERS) - set(_parameters(form)))}
    fields = {
        **dict(form),
        "vary": {name: parse_values(name, text) for name, text in vary.items()},
        "fixed": {name: value for name, value in fixed.items() if name not in hidden},
        "target_gap": form.target_gap if form.certify else None,
        # A change to a saved study keeps its drops, whatever NumPy's streams have become.
        "positions": now.study.study.positions if now.study else (),
    }
    if not _takes_drops(form):
        del fields["drops"]
    probe = Study.parse(fields | {"algorithms": ["joint"]})  # Joint covers every scenario.
    refused = left_out(probe)
    if len(refused) == len(form.algorithms):
        raise InputError(" ".join([*not_run(refused), "Choose Joint."]))
    covering = [name for name in form.algorithms if not all(probe.refusals(name))]
    return Study.parse(fields | {"algorithms": covering})


def left_out(study: Study) -> dict[str, str]:
    """The labels of the chosen algorithms that cover no point of a study, with their reasons."""
    chosen = state.workspace().study_form.algorithms
    reasons = {ALGORITHMS[name].label: study.refusals(name) for name in chosen}
    return {label: each[0] for label, each in reasons.items() if each[0] and all(each)}


def _parameters(form: StudyForm) -> list[str]:
    """The positions of an own scenario are fixed, so what shapes a random drop is not on offer."""
    return [n for n in STUDY_PARAMETERS if not form.scenarios or parameter(n).section != "drop"]


def _may_be(form: StudyForm, name: str, value: Any) -> bool:
    return name in dict(form.vary) or form.fixed.get(name, parameter(name).spec.default) == value


def _is_random(form: StudyForm) -> bool:
    defaults = {name: parameter(name).spec.default for name in _EFFECTS}
    return any(n in dict(form.vary) or form.fixed.get(n, d) != d for n, d in defaults.items())


def _takes_drops(form: StudyForm) -> bool:
    return len(form.scenarios) != 1 or _is_random(form)


def _idle(form: StudyForm) -> set[str]:
    """The channel settings that would have no effect. They keep their values, out of sight."""
    random = _is_random(form)
    used = {
        "rician_k_db": _may_be(form, "fading", "rician"),
        "knowledge": random,
        "estimation_error": random and _may_be(form, "knowledge", "estimated"),
        "draws": random and _may_be(form, "knowledge", "mean"),
    }
    return {name for name, matters in used.items() if not matters}


def _algorithm_field(form: StudyForm, label: str, names: Collection[str], help: str) -> None:
    def apply(picked: list[str]) -> None:
        before = state.workspace().study_form.algorithms
        after = [each for each in ALGORITHMS if each in (picked if each in names else before)]
        state.change_section("the study's algorithms", "study_form", algorithms=after)

    options = {name: algorithm_label(name) for name in names}
    widgets.several(
        label, options, form.algorithms, apply, name=f"study.{label.lower()}", help=help
    )


def _scenario_fields(form: StudyForm) -> None:
    def use(wanted: bool) -> None:
        now = state.workspace()
        scenarios = (now.scenario,) if wanted else ()
        offered = _parameters(now.study_form.replace(scenarios=scenarios))
        vary = [pair for pair in now.study_form.vary if pair[0] in offered]
        state.change_section("the study's scenario", "study_form", scenarios=scenarios, vary=vary)

    widgets.toggle(
        "Use my scenario as the drop",
        bool(form.scenarios),
        use,
        name="study.scenario",
        help="In place of random placements, such as for your own gains. With fading, each drop is "
        "another draw of its channel.",
    )
    if form.scenarios:
        st.caption(plain(f"The study has a copy of {listed([s.name for s in form.scenarios])}."))
        if form.scenarios != (state.workspace().scenario,):
            widgets.button("Take my scenario as it is now", lambda: use(True), key="study.retake")


def _proof_fields(form: StudyForm) -> None:
    spec = Study.spec("certify")
    apply = state.setter(spec.label, "study_form", "certify")
    if widgets.toggle(spec.label, form.certify, apply, name="study.certify", help=spec.help):
        spec, now = Study.spec("target_gap"), form.target_gap
        gaps = {gap: f"{100 * gap:g}%" for gap in (*_TARGET_GAPS, now) if gap}
        apply = state.setter(spec.label, "study_form", "target_gap")
        widgets.choice(
            spec.label,
            {0.0: "None"} | gaps,
            now,
            lambda gap: apply(gap or None),
            name="study.target_gap",
            help=spec.help,
        )


def _option_fields(form: StudyForm) -> None:
    def apply(name: str, value: float) -> None:
        options = changed_options(state.workspace().study_form.options | {name: value})
        state.change_section(
            f"the study's {OPTION_SPECS[name].label}", "study_form", options=options
        )

    users = [*form.algorithms, *["joint"] * form.certify]
    for name in _OPTIONS:
        if any(name in ALGORITHMS[each].options.model_fields for each in users):
            spec = OPTION_SPECS[name]
            value = form.options.get(name, spec.default)
            widgets.number(spec, value, partial(apply, name), name=f"study.option.{name}")


def _sweep_fields(form: StudyForm) -> None:
    for place, label in enumerate(("Vary", "And also vary")[: len(form.vary) + 1]):
        taken = dict(form.vary[:place])
        names = {"": "Nothing"}
        names |= {n: parameter_label(n) for n in _parameters(form) if n not in taken}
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
    texts = {each: _suggested_values(each) for each in names}
    vary = [(varied, dict(before).get(varied, text)) for varied, text in texts.items()]
    state.change_section("what the study varies", "study_form", vary=vary)


def _suggested_values(name: str) -> str:
    spec = parameter(name).spec
    choices = ("false", "true") if isinstance(spec.default, bool) else spec.choices
    return _SUGGESTED_VALUES.get(name) or ", ".join(choices) or value_label(spec.default)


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
        fixed = {n: value for n, value in before.items() if n in (*_SIZES, *_OWN_FIELD)}
        for n in names:
            fixed[n] = before.get(n, _STARTING_VALUES.get(n, parameter(n).spec.default))
        state.change_section("the study's other parameters", "study_form", fixed=fixed)

    for name in widgets.several(
        "Other parameters to change",
        {n: parameter_label(n) for n in _parameters(form) if n not in (*_SIZES, *_OWN_FIELD)},
        list(form.fixed),
        choose,
        name="study.others",
        widget=st.multiselect,
        placeholder="None: use the scenario's"
        if form.scenarios
        else "None: use the paper's values",
    ):
        _fixed_field(form, name)


def _fixed_field(form: StudyForm, name: str) -> None:
    def apply(value: Any) -> None:
        fixed = state.workspace().study_form.fixed | {name: value}
        if name in _OWN_FIELD and value == default:
            del fixed[name]
        state.change_section(f"the study's {spec.label}", "study_form", fixed=fixed)

    if name in dict(form.vary):
        return
    spec, key = parameter(name).spec, f"study.fixed.{name}"
    default = (
        form.scenarios[0].objective if form.scenarios and name == "objective" else spec.default
    )
    label, help, value = field_label(spec), field_help(spec), form.fixed.get(name, default)
    if isinstance(value, bool):
        widgets.toggle(label, value, apply, name=key, help=help)
    elif name in CHOICE_LABELS:
        widgets.choice(label, CHOICE_LABELS[name], value, apply, name=key, help=help)
    else:
        widgets.number(spec, value, apply, name=key)
