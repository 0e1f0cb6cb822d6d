"""Flat names for a scenario's settings, as used by the command line, sweeps and forms."""

from uavnoma.errors import InputError, unknown_name
from uavnoma.model.drops import Drop
from uavnoma.model.nodes import Mbs, Uav, User
from uavnoma.model.radio import Radio
from uavnoma.schema.flat_names import Parameter, flat_parameters

PARAMETERS = flat_parameters(
    {"drop": Drop, "radio": Radio, "uavs": Uav, "users": User, "mbs": Mbs},
    left_out={"x_m", "y_m", "name", "seed", "drop"},
    renamed={
        ("uavs", "antenna_gain_dbi"): ("uav_antenna_gain_dbi", "UAV antenna gain"),
        ("users", "antenna_gain_dbi"): ("user_antenna_gain_dbi", "User antenna gain"),
        ("mbs", "antenna_gain_dbi"): ("mbs_antenna_gain_dbi", "Macro station antenna gain"),
        ("mbs", "power_dbm"): ("mbs_power_dbm", "Macro station power"),
    },
)


def parameter(name: str) -> Parameter:
    """Look a setting up by its flat name."""
    if name not in PARAMETERS:
        raise InputError(unknown_name("parameter", name, PARAMETERS))
    return PARAMETERS[name]
