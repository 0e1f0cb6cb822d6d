"""Flat names for a scenario's settings, as used by the command line, sweeps and forms."""

from collections.abc import Mapping
from typing import Any

from uavnoma.errors import InputError, unknown_name
from uavnoma.model.drops import Drop
from uavnoma.model.nodes import Mbs, Uav, User
from uavnoma.model.objective import ObjectiveName, declare_objective
from uavnoma.model.radio import Radio
from uavnoma.schema.fields import Record
from uavnoma.schema.flat_names import Parameter, flat_parameters


class _TopLevel(Record):
    """The settings that stand at the top of a scenario, in no section."""

    objective: ObjectiveName = declare_objective()


PARAMETERS = flat_parameters(
    {"drop": Drop, "top": _TopLevel, "radio": Radio, "uavs": Uav, "users": User, "mbs": Mbs},
    left_out={"x_m", "y_m", "name", "seed", "drop", "uav", "pinned", "cqi_table"},
    renamed={
        ("uavs", "antenna_gain_dbi"): ("uav_antenna_gain_dbi", "UAV antenna gain"),
        ("users", "antenna_gain_dbi"): ("user_antenna_gain_dbi", "User antenna gain"),
        ("mbs", "antenna_gain_dbi"): ("mbs_antenna_gain_dbi", "Macro station antenna gain"),
        ("mbs", "power_dbm"): ("mbs_power_dbm", "Macro station power"),
        ("mbs", "total_power_dbm"): ("mbs_total_power_dbm", "Macro station total power"),
    },
)
#: For each setting that another one replaces while that is set, the other's name.
REPLACED_BY = {
    name: other_name
    for name, target in PARAMETERS.items()
    for other_name, other in PARAMETERS.items()
    if (other.section, other.spec.replaces) == (target.section, target.field)
}
# A scenario's own gains replace these. The macro station's gain still follows from the last three.
_UAV_CHANNEL = ("environment", "altitude_m", "uav_antenna_gain_dbi")
_ANY_CHANNEL = ("carrier_ghz", "reference_distance_m", "user_antenna_gain_dbi")


def parameter(name: str) -> Parameter:
    """Look a setting up by its flat name."""
    if name not in PARAMETERS:
        raise InputError(unknown_name("parameter", name, PARAMETERS))
    return PARAMETERS[name]


def replaced_by_gains(has_mbs: bool) -> tuple[str, ...]:
    """The settings that have no effect on a scenario with its own gains."""
    return _UAV_CHANNEL if has_mbs else _UAV_CHANNEL + _ANY_CHANNEL


def apply_parameters(data: dict[str, Any], values: Mapping[str, Any]) -> None:
    """Write settings into the plain data of a scenario, refusing any that would have no effect."""
    for name, value in values.items():
        target = parameter(name)
        _require_effect(data, name)
        changes = {target.field: value}
        if other := REPLACED_BY.get(name):
            if values.get(other) is not None:
                raise InputError(
                    PARAMETERS[other].spec.ref(), " replaces ", target.spec.ref(), "; give only one"
                )
            changes[PARAMETERS[other].field] = None
        part = data if target.section == "top" else data[target.section]
        others = data.get("other_mbs", ()) if target.section == "mbs" else ()
        for record in (*(part if isinstance(part, tuple) else (part,)), *others):
            record.update(changes)


def _require_effect(data: dict[str, Any], name: str) -> None:
    target, has_mbs = PARAMETERS[name], data["mbs"] is not None
    if target.section == "drop":
        raise InputError(target.spec.ref(), " shapes a random drop, and these positions are fixed")
    if target.section == "mbs" and not has_mbs:
        raise InputError(target.spec.ref(), " needs a macro station, and this scenario has none")
    if data.get("gain") is not None and name in replaced_by_gains(has_mbs):
        raise InputError(
            target.spec.ref(), " is part of the channel model, which this scenario's gains replace"
        )
