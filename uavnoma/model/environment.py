"""The surroundings that shape the air-to-ground channel (Al-Hourani et al. 2014)."""

import re
from typing import Any

from uavnoma.errors import unknown_name
from uavnoma.schema.fields import Record, declare


class Environment(Record):
    """The line-of-sight curve and the excess losses of one kind of surroundings."""

    a: float = declare(
        ...,
        "Line-of-sight offset",
        "Shifts the line-of-sight probability towards steeper angles; larger among tall buildings.",
        symbol=r"\alpha_1",
        within=(0.001, 90),
    )
    b: float = declare(
        ...,
        "Line-of-sight slope",
        "How fast the line-of-sight probability rises with the elevation angle.",
        unit="1/deg",
        symbol=r"\alpha_2",
        within=(0.001, 5),
    )
    los_loss_db: float = declare(
        ...,
        "Line-of-sight loss",
        "Loss beyond free space when the UAV is in sight.",
        unit="dB",
        symbol=r"\eta_{LoS}^{dB}",
        within=(0, 100),
    )
    nlos_loss_db: float = declare(
        ...,
        "Blocked-path loss",
        "Loss beyond free space when buildings hide the UAV.",
        unit="dB",
        symbol=r"\eta_{NLoS}^{dB}",
        within=(0, 100),
    )


ENVIRONMENTS = {
    "suburban": Environment(a=4.88, b=0.43, los_loss_db=0.1, nlos_loss_db=21),
    "urban": Environment(a=9.61, b=0.16, los_loss_db=1, nlos_loss_db=20),
    "dense-urban": Environment(a=12.08, b=0.11, los_loss_db=1.6, nlos_loss_db=23),
    "high-rise": Environment(a=27.23, b=0.08, los_loss_db=2.3, nlos_loss_db=34),
}


def normalise_environment(value: Any) -> Any:
    """Take a name in any case or spacing, and four parameters as a list as well as an object."""
    if isinstance(value, str):
        letters = re.sub(r"[\s_-]", "", value.lower())
        for name in ENVIRONMENTS:
            if letters == name.replace("-", ""):
                return name
        raise ValueError(unknown_name("environment", value, ENVIRONMENTS))
    if isinstance(value, list | tuple) and len(value) == len(Environment.model_fields):
        return dict(zip(Environment.model_fields, value, strict=True))
    return value
