"""The scenario: everything that defines one allocation problem."""

import hashlib
import json
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from numpy.typing import ArrayLike
from pydantic import Field, ValidationInfo, field_validator, model_validator

from uavnoma.arguments import require_type
from uavnoma.errors import InputError
from uavnoma.model.consistency import check_consistency
from uavnoma.model.display import Displayed, notebook
from uavnoma.model.drops import Drop
from uavnoma.model.gains import Gains, GainUnit, linear_gains
from uavnoma.model.nodes import MAX_NAME_LENGTH, MAX_UAVS, MAX_USERS, Mbs, Name, Uav, User
from uavnoma.model.objective import ObjectiveName, declare_objective
from uavnoma.model.origin import Origin
from uavnoma.model.parameters import apply_parameters, parameter
from uavnoma.model.radio import Radio
from uavnoma.schema.fields import Document, declare
from uavnoma.schema.json_file import (
    MAX_FILE_BYTES,
    dumps_by_rows,
    parse_versioned,
    read_bounded,
    write_whole,
)

SCENARIO_FORMAT = 1
MAX_OTHER_MBS = 200
_MOST_FIELD_NAMES = 1000  # A scenario has a few dozen.
_LABELS: dict[str, Any] = {
    "name": True,
    "origin": True,
    "mbs": {"name"},
    "other_mbs": {"__all__": {"name"}},
    "uavs": {"__all__": {"name"}},
    "users": {"__all__": {"name"}},
}


class Scenario(Displayed, Document):
    """Users, UAVs, the macro station and the radio parameters. Immutable.

    It takes the fields of a scenario file as keywords, with dictionaries for the parts.

    Parameters
    ----------
    uavs : list of dict
        Each has `x_m` and `y_m`, in metres east and north, and may have settings such as
        `altitude_m` and `max_power_dbm`.
    users : list of dict
        Each has `x_m` and `y_m`, and may have settings such as `min_rate_mbps`.
    radio : dict, optional
        Settings such as `bandwidth_mhz` and `subchannels`. The defaults are the paper's.
    mbs : dict, optional
        The interfering macro station. By default there is none.
    other_mbs : list of dict, optional
        Further interfering macro stations.
    objective : str, optional
        What is optimised. The default is the paper's energy efficiency.
    gain : array, optional
        Linear power gains that replace the channel model; see `from_gains`.
    origin : dict, optional
        The `latitude` and `longitude` of x = y = 0, in degrees.
    name : str, optional
        Shown with results.

    Raises
    ------
    InputError
        With the path of each field at fault, such as `users[3].x_m`.

    Examples
    --------
    >>> from uavnoma import Scenario
    >>> scenario = Scenario(
    ...     uavs=[{"x_m": 0, "y_m": 0, "altitude_m": 80}],
    ...     users=[{"x_m": 40, "y_m": 30}, {"x_m": -120, "y_m": 0, "min_rate_mbps": 2}],
    ...     radio={"subchannels": 2},
    ... )
    >>> scenario.uavs[0].altitude_m, scenario.radio.bandwidth_mhz
    (80.0, 40.0)
    """

    format: Literal[1] = declare(SCENARIO_FORMAT, "Format", "The version of the file format.")
    name: Name = declare("scenario", "Name", "Shown with results; the file's name if omitted.")
    origin: Origin | None = declare(None, "Origin", "Where on Earth x = y = 0 lies, if anywhere.")
    objective: ObjectiveName = declare_objective(written_if_set=True)
    radio: Radio = declare(Radio(), "Radio", "The spectrum and the propagation.")
    mbs: Mbs | None = declare(None, "Macro station", "The interfering macro station, if any.")
    other_mbs: Annotated[tuple[Mbs, ...], Field(max_length=MAX_OTHER_MBS)] = declare(
        (),
        "Further macro stations",
        f"Up to {MAX_OTHER_MBS} more that interfere, beside the first.",
        written_if_set=True,
    )
    uavs: Annotated[tuple[Uav, ...], Field(min_length=1)] = declare(
        ..., "UAVs", f"From 1 to {MAX_UAVS} UAVs."
    )
    users: Annotated[tuple[User, ...], Field(min_length=1)] = declare(
        ..., "Users", f"From 1 to {MAX_USERS:,} users."
    )
    gain: Gains | None = declare(
        None,
        "Own gains",
        "Linear power gains, [user][uav] or [user][uav][subchannel], antennas included. They "
        "replace the channel model.",
        written_if_set=True,
    )

    @classmethod
    def random(
        cls, users: int = 10, uavs: int = 4, seed: int = 0, *, drop: int = 0, **parameters: Any
    ) -> Self:
        """One of the paper's random drops: users and UAVs in a ring about the macro station.

        Positions depend only on `seed`, `drop` and the ring's radii.

        Parameters
        ----------
        users, uavs : int
            How many to place. Asking for more keeps the first ones where they were.
        seed : int
            The same seed gives the same drops.
        drop : int
            Which of the seed's drops to take.
        **parameters
            Settings to change from the paper's, by flat name and in the unit that the name ends
            in. They include the ring's `inner_radius_m` and `outer_radius_m`.

        Examples
        --------
        >>> from uavnoma import Scenario
        >>> scenario = Scenario.random(users=6, uavs=2, seed=7, environment="urban")
        >>> scenario.name, len(scenario.users)
        ('u6-d2-seed7', 6)
        """
        shape = {k: v for k, v in parameters.items() if parameter(k).section == "drop"}
        drawn = Drop.parse({"users": users, "uavs": uavs, "seed": seed, "drop": drop, **shape})
        name = f"u{drawn.users}-d{drawn.uavs}-seed{drawn.seed}"
        scenario = cls(
            name=f"{name}-drop{drawn.drop}" if drawn.drop else name,
            mbs=Mbs(),
            uavs=drawn.draw_uavs(),
            users=drawn.draw_users(),
        )
        return scenario.with_parameters(**{k: v for k, v in parameters.items() if k not in shape})

    @classmethod
    def from_gains(
        cls,
        gain: ArrayLike,
        *,
        unit: GainUnit | None = None,
        name: str = "gains",
        **parameters: Any,
    ) -> Self:
        """A scenario with your own channel gains, no positions and no macro station.

        Parameters
        ----------
        gain : array [user, uav] or [user, uav, subchannel]
            Power gains, antennas included. A third axis sets the number of subchannels.
        unit : {"linear", "db", "loss-db"}, optional
            Linear gains, gains in dB, or path losses in dB. If omitted, they are linear, and
            values that look like decibels are refused.
        name : str
            Shown with results.
        **parameters
            Settings to change from the paper's, by flat name, such as `objective` or `noise_dbm`.

        Raises
        ------
        InputError
            For a wrong shape, NaN, complex amplitudes, or values that look like another unit.

        Examples
        --------
        >>> from uavnoma import Scenario
        >>> gain_db = [[[-90, -95]], [[-100, -92]], [[-85, -110]]]
        >>> scenario = Scenario.from_gains(gain_db, unit="db", objective="sum-rate")
        >>> len(scenario.users), len(scenario.uavs), scenario.radio.subchannels
        (3, 1, 2)
        """
        linear = linear_gains(gain, unit)
        scenario = cls(
            name=name,
            gain=linear,
            users=[{}] * linear.shape[0],
            uavs=[{}] * linear.shape[1],
            radio={"subchannels": linear.shape[2]} if linear.ndim == 3 else {},
        )
        return scenario.with_parameters(**parameters)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read a scenario file.

        Parameters
        ----------
        path : str or path
            A JSON file. If it has no `name`, the scenario is named after the file.

        Raises
        ------
        InputError
            If the file cannot be read, or with the path of each field at fault.

        Examples
        --------
        >>> from uavnoma import Scenario
        >>> Scenario.random(seed=3).save("drop.json")
        >>> Scenario.load("drop.json") == Scenario.random(seed=3)
        True
        """
        require_type("path", path, str, PathLike)
        path = Path(path)
        content = read_bounded(path)
        try:
            return cls.from_json(content, default_name=path.stem)
        except InputError as error:
            # As text, since a file's fields have the same names in every interface.
            raise InputError(f"{path}: {error}") from None

    @classmethod
    def from_json(cls, content: str | bytes, *, default_name: str = "scenario") -> Self:
        """Read the content of a scenario file.

        Parameters
        ----------
        content : str or bytes
            JSON, such as `to_json` gives.
        default_name : str
            The scenario's name if the content has none.

        Examples
        --------
        >>> from uavnoma import Scenario
        >>> text = '{"uavs": [{"x_m": 0, "y_m": 0}], "users": [{"x_m": 50, "y_m": 0}]}'
        >>> Scenario.from_json(text, default_name="field").name
        'field'
        """
        require_type("content", content, str, bytes, bytearray)
        if len(content) > MAX_FILE_BYTES:
            raise InputError(f"a scenario file may hold at most {MAX_FILE_BYTES / 1e6:g} MB")
        data = parse_versioned(content, "scenario", SCENARIO_FORMAT, most_names=_MOST_FIELD_NAMES)
        if data.get("name") is None:
            data["name"] = default_name[:MAX_NAME_LENGTH]
        return cls.parse(data)

    def to_json(self) -> str:
        """The content of a scenario file: all of the paper's fields, and others where set."""
        return dumps_by_rows(self.model_dump(mode="json"))

    def save(self, path: str | PathLike[str]) -> None:
        """Write a scenario file, for `load` or the command line.

        Parameters
        ----------
        path : str or path
            A file that is there already is replaced, or left whole if writing fails.
        """
        require_type("path", path, str, PathLike)
        write_whole(Path(path), self.to_json())

    def with_parameters(self, **parameters: Any) -> Self:
        """A copy with settings changed. A UAV's or a user's setting changes for all of them.

        Parameters
        ----------
        **parameters
            Settings by flat name, in the unit that the name ends in, such as `altitude_m`.
            Those that shape a random drop are refused, since the positions are fixed.
            Setting one that another replaces, such as `noise_dbm`, clears that other.

        Examples
        --------
        >>> from uavnoma import Scenario
        >>> higher = Scenario.random(uavs=2).with_parameters(altitude_m=120, subchannels=8)
        >>> higher.values_of("altitude_m"), higher.radio.subchannels
        ([120.0, 120.0], 8)
        """
        if not parameters:
            return self
        data = self.model_dump()
        apply_parameters(data, parameters)
        return self.parse(data)

    def values_of(self, name: str) -> list[Any]:
        """A setting's value on each part that has it.

        Parameters
        ----------
        name : str
            A flat name, such as `altitude_m`.

        Returns
        -------
        list
            A value for each UAV, user or macro station, or one for the radio. It is empty if
            the scenario has no such part.

        Examples
        --------
        >>> from uavnoma import Scenario
        >>> Scenario.random(uavs=3).values_of("max_power_dbm")
        [24.0, 24.0, 24.0]
        """
        target = parameter(name)
        records: dict[str, tuple[Any, ...]] = {
            "drop": (),
            "top": (self,),
            "radio": (self.radio,),
            "uavs": self.uavs,
            "users": self.users,
            "mbs": self.macro_stations,
        }
        return [getattr(record, target.field) for record in records[target.section]]

    @property
    def macro_stations(self) -> tuple[Mbs, ...]:
        """All the macro stations that interfere."""
        return (self.mbs, *self.other_mbs) if self.mbs else ()

    @property
    def has_positions(self) -> bool:
        """Whether users and UAVs have positions. With its own gains, a scenario needs none."""
        return self.users[0].x_m is not None

    @property
    def gain_shape(self) -> tuple[int, ...]:
        """The shape of the scenario's own gains; empty if the channel model gives them."""
        shape, level = [], self.gain
        while isinstance(level, tuple):
            shape.append(len(level))
            level = level[0]
        return tuple(shape)

    @property
    def digest(self) -> str:
        """A hash of all that affects a result; names and the origin do not."""
        # Leaving defaults out keeps stored digests valid when a later release adds a field.
        content = self.model_dump(mode="json", exclude=_LABELS, exclude_defaults=True)
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    def user_label(self, user: int) -> str:
        """What to call a user. It may be users' own text, so escape it wherever markup is read.

        Parameters
        ----------
        user : int
            Its index, from 0.

        Examples
        --------
        >>> from uavnoma import Scenario
        >>> Scenario.random().user_label(2)
        'user 2'
        """
        return self.users[user].name or f"user {user}"

    def uav_label(self, uav: int) -> str:
        """What to call a UAV. It may be users' own text, so escape it wherever markup is read.

        Parameters
        ----------
        uav : int
            Its index, from 0.

        Examples
        --------
        >>> from uavnoma import Scenario
        >>> Scenario.random().uav_label(0)
        'UAV 0'
        """
        return self.uavs[uav].name or f"UAV {uav}"

    def plot(self) -> Any:
        """A Plotly map of the users and UAVs or, if they have no positions, of their gains."""
        return notebook().scenario_plot(self)

    def users_frame(self) -> Any:
        """A pandas data frame with a row for each user, and a column for each of its fields.

        Examples
        --------
        >>> from uavnoma import Scenario
        >>> len(Scenario.random(users=6).users_frame())
        6
        """
        return notebook().nodes_frame(self, "users")

    def uavs_frame(self) -> Any:
        """A pandas data frame with a row for each UAV, and a column for each of its fields."""
        return notebook().nodes_frame(self, "uavs")

    @field_validator("users", "uavs", mode="before")
    @classmethod
    def _refuse_too_many(cls, value: Any, info: ValidationInfo) -> Any:
        limit = MAX_USERS if info.field_name == "users" else MAX_UAVS
        if isinstance(value, list | tuple) and len(value) > limit:
            raise ValueError(
                f"{len(value):,} is over the limit of {limit:,}; take a sample, or split the area"
            )
        return value

    @model_validator(mode="before")
    @classmethod
    def _excuse_positions(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        nowhere = {"x_m": None, "y_m": None}

        def excused(node: Any) -> Any:
            if not isinstance(node, dict):
                return node
            if data.get("gain") is not None:
                return nowhere | node
            # Left out, an empty coordinate is reported as required, along with any other fault.
            return {k: v for k, v in node.items() if v is not None or k not in nowhere}

        return data | {
            section: list(map(excused, data[section]))
            for section in ("users", "uavs")
            if isinstance(data.get(section), list | tuple)
        }

    @model_validator(mode="after")
    def _agree_across_sections(self) -> Self:
        check_consistency(self)
        return self
