"""Flat names for a scenario's settings, as used by the command line, sweeps and forms."""

from dataclasses import dataclass, replace
from typing import Literal

from uavnoma.errors import InputError, unknown_name
from uavnoma.model.drops import Drop
from uavnoma.model.nodes import Mbs, Radio, Uav, User
from uavnoma.schema.fields import FieldSpec, Record

Section = Literal["drop", "radio", "mbs", "uavs", "users"]
_RECORDS: dict[Section, type[Record]] = {
    "drop": Drop,
    "radio": Radio,
    "uavs": Uav,
    "users": User,
    "mbs": Mbs,
}
_OWNERS = {"uavs": ("uav", "UAV"), "users": ("user", "User"), "mbs": ("mbs", "Macro station")}
_NOT_SETTINGS = {"x_m", "y_m", "name", "seed", "drop"}


@dataclass(frozen=True)
class Parameter:
    """One setting, and where it lives. On `uavs` or `users` it applies to every one of them."""

    section: Section
    field: str
    spec: FieldSpec


def _flatten(section: Section, field: str) -> Parameter:
    spec = _RECORDS[section].spec(field)
    if field == "antenna_gain_dbi":
        prefix, owner = _OWNERS[section]
        spec = replace(spec, name=f"{prefix}_{field}", label=f"{owner} antenna gain")
    elif field == "power_dbm":
        spec = replace(spec, name="mbs_power_dbm")
    return Parameter(section, field, spec)


PARAMETERS: dict[str, Parameter] = {
    flat.spec.name: flat
    for section, record in _RECORDS.items()
    for flat in (
        _flatten(section, name) for name in record.model_fields if name not in _NOT_SETTINGS
    )
}


def parameter(name: str) -> Parameter:
    """Look a setting up by its flat name."""
    if name not in PARAMETERS:
        raise InputError(unknown_name("parameter", name, PARAMETERS))
    return PARAMETERS[name]
