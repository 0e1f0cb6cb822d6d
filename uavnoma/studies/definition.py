"""A study: which algorithms to run, on which drops, at which points."""

from collections.abc import Mapping
from functools import cached_property
from math import ceil
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_serializer, field_validator, model_validator

from uavnoma.algorithms.interface import CertifyOptions
from uavnoma.algorithms.registry import ALGORITHMS, DEFAULT_ALGORITHMS, algorithm_named
from uavnoma.arguments import require_type
from uavnoma.errors import InputError, unknown_name
from uavnoma.model.display import Displayed
from uavnoma.model.drops import Drop
from uavnoma.model.nodes import Name
from uavnoma.model.scenario import Scenario
from uavnoma.runtime.user_algorithms.naming import is_user_algorithm, name_of
from uavnoma.schema.fields import Document, declare
from uavnoma.schema.json_file import (
    MAX_FILE_BYTES,
    dumps_by_rows,
    parse_versioned,
    read_bounded,
    write_whole,
)
from uavnoma.studies.positions import DropPositions, Layout, Ring, placement_of
from uavnoma.studies.randomness import Randomness, refuse_idle_settings
from uavnoma.studies.sweep import (
    Settings,
    Sweep,
    checked_sweep,
    point_label,
    points_of,
    scenario_settings,
    split_settings,
)
from uavnoma.wording import counted

STUDY_FORMAT = 1
DEFAULT_TIME_LIMIT_S = 3600.0
MAX_DROPS = 100_000
MAX_ROWS = 500_000
MAX_SCENARIO_POINTS = 20_000
MAX_SAVED_POSITIONS = 100_000
_SIZES = ("users", "uavs")
_DROP_OVERHEAD = 3  # A drop's own line in a file takes as much room as this many positions.


class Study(Displayed, Document):
    """Algorithms compared on the same random drops, over up to two parameters. Immutable.

    Parameters
    ----------
    name : str, default "study"
        Shown with the results.
    vary : mapping of str to sequence
        Up to two parameters, each with its values, in the unit that its name ends with. Every
        combination of values is a point.
    fixed : mapping of str to value
        Other parameters, each with one value, such as `objective` or `fading`. The rest keep the
        paper's.
    drops : int, default 20
        How many random placements of users and UAVs each point gets.
    seed : int, default 0
        The seed of those placements.
    algorithms : sequence of str or callable
        Names, your own functions, or `"module:function"`. By default, those of `iaspo`,
        `iaspo-fdma`, `asoo` and `joint` that apply.
    options : mapping of str to value
        Options such as `{"effort": 4}`. Each built-in algorithm takes those that it has.
    certify : bool, default False
        Whether to prove a bound on each drop's objective too.
    target_gap : float, optional
        Work on each drop until the gap of `joint` is at most this share. It implies `certify`.
    scenarios : sequence of Scenario, optional
        Your own scenarios, to take the place of the random placements. Each is a drop. With a
        random channel there may be more drops, which take the scenarios in turn.

    Raises
    ------
    InputError
        If a value cannot be used at some point, or the study is too large.

    Examples
    --------
    >>> from uavnoma import Study
    >>> study = Study(vary={"users": [4, 6], "altitude_m": [80, 120]}, drops=10)
    >>> len(study.points)
    4
    >>> scenario = study.scenario(3, users=6, altitude_m=80)
    >>> len(scenario.users), scenario.uavs[0].altitude_m
    (6, 80.0)
    """

    format: Literal[1] = declare(STUDY_FORMAT, "Format", "The version of the file format.")
    name: Name = declare("study", "Name", "Shown with results.")
    vary: Mapping[str, tuple[Any, ...]] = declare(
        Settings(), "Varied", "Up to two parameters, each with its values."
    )
    fixed: Mapping[str, Any] = declare(
        Settings(), "Fixed", "Other parameters that differ from the paper's."
    )
    drops: int = declare(
        20, "Drops", "How many random placements to average at each point.", within=(1, MAX_DROPS)
    )
    seed: int = Drop.model_fields["seed"]  # type: ignore[assignment]
    algorithms: tuple[Any, ...] = declare(
        (),
        "Algorithms",
        "Names; in Python also your own functions, or module:function. None given: those of the "
        "default four that apply.",
    )
    options: Mapping[str, Any] = declare(
        Settings(), "Options", "Each built-in algorithm takes those of these options that it has."
    )
    certify: bool = declare(
        False, "Prove ceilings", "Also prove a ceiling for each drop, and report the gap to it."
    )
    target_gap: float | None = CertifyOptions.model_fields["target_gap"]  # type: ignore[assignment]
    scenarios: tuple[Scenario, ...] = declare(
        (), "Scenarios", "Your own, in place of random placements.", written_if_set=True
    )
    positions: tuple[DropPositions, ...] = Field(
        (),
        title="Positions",
        description="Where the users and UAVs of each drop are. Written on saving.",
        repr=False,
    )

    @property
    def points(self) -> tuple[Mapping[str, Any], ...]:
        """The varied parameters' values at each point, the first parameter changing slowest."""
        return points_of(self.vary)

    @property
    def algorithm_names(self) -> tuple[str, ...]:
        """What the algorithms that run are called in tables."""
        if self.algorithms:
            return tuple(map(name_of, self.algorithms))
        return tuple(name for name in DEFAULT_ALGORITHMS if not all(self.refusals(name)))

    @property
    def sweep(self) -> Sweep:
        """What the settings amount to at each point."""
        return self._sweep

    def refusals(self, algorithm: str) -> tuple[str | None, ...]:
        """For each point, why the algorithm does not cover it, or None where it does."""
        return self._refusals.get(algorithm) or (None,) * len(self.points)

    def scenario(self, drop: int = 0, **point: Any) -> Scenario:
        """One drop at one point, as the solvers are given it.

        If they know the drawn channel or an estimate of it, the scenario has those gains.

        Parameters
        ----------
        drop : int
            The number of the drop, from 0.
        **point
            A value for each varied parameter, in that parameter's unit.

        Examples
        --------
        >>> from uavnoma import Study
        >>> len(Study(vary={"users": [6, 8]}).scenario(3, users=8).users)
        8
        """
        for name in self.vary:
            if name not in point:
                raise InputError(f"this study varies {name}; say which value, as {name}=...")
        mean = self.mean_scenario(drop, point)
        return Randomness.of({**self.fixed, **point}).known(mean, self.seed, drop)

    def mean_scenario(self, drop: int, point: Mapping[str, Any]) -> Scenario:
        """One drop at one point, with the mean channel."""
        settings = {**self.fixed, **point}
        if self.scenarios:
            own = self.scenarios[Drop.parse({"drop": drop}).drop % len(self.scenarios)]
            return own.with_parameters(**scenario_settings(settings))
        shape, rest = split_settings(settings)
        return self._placed(drop, shape).with_parameters(**rest)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read a study file.

        Parameters
        ----------
        path : str or path-like
            A file that `save` or `uavnoma study --save` wrote.
        """
        require_type("path", path, str, PathLike)
        content = read_bounded(Path(path))
        try:
            return cls.from_json(content)
        except InputError as error:  # As plain text, since a file's fields are not options.
            raise InputError(f"{path}: {error}") from None

    @classmethod
    def from_json(cls, content: str | bytes) -> Self:
        """Read the content of a study file. It can name built-in algorithms only, never code.

        Parameters
        ----------
        content : str or bytes
            JSON, as `to_json` gives it.

        Examples
        --------
        >>> from uavnoma import Study
        >>> Study.from_json(Study(drops=2).to_json()).drops
        2
        """
        require_type("content", content, str, bytes, bytearray)
        if len(content) > MAX_FILE_BYTES:
            raise InputError(f"a study file may hold at most {MAX_FILE_BYTES / 1e6:g} MB")
        study = cls.parse(parse_versioned(content, "study", STUDY_FORMAT))
        study._refuse_user_algorithms()
        return study

    def to_json(self) -> str:
        """The content of a study file, with the positions of every drop."""
        self._refuse_user_algorithms()
        data = self.model_dump(mode="json", exclude={"positions"})
        data["algorithms"] = list(self.algorithm_names)
        data["positions"] = [each.model_dump(mode="json") for each in self._all_positions()]
        content = dumps_by_rows(data)
        if len(content.encode()) > MAX_FILE_BYTES:
            raise InputError(
                f"a saved study holds its scenarios, in at most {MAX_FILE_BYTES / 1e6:g} MB; use "
                "fewer or smaller ones"
            )
        return content

    def save(self, path: str | PathLike[str]) -> None:
        """Write a study file.

        Parameters
        ----------
        path : str or path-like
            An earlier file there is replaced whole, or not at all.
        """
        require_type("path", path, str, PathLike)
        write_whole(Path(path), self.to_json())

    def _placed(self, drop: int, shape: Mapping[str, Any]) -> Scenario:
        drawn = Scenario.random(seed=self.seed, drop=drop, **shape)
        saved = self._saved_positions.get((self.seed, drop, *placement_of(shape)))
        return saved.applied_to(drawn) if saved else drawn

    @cached_property
    def _sweep(self) -> Sweep:
        settings = [{**self.fixed, **point} for point in self.points]
        return Sweep(settings, self.scenarios[: self.drops])

    @cached_property
    def _saved_positions(self) -> dict[tuple[int, int, Ring, Layout], DropPositions]:
        return {(each.seed, each.drop, each.ring, each.layout): each for each in self.positions}

    @cached_property
    def _refusals(self) -> dict[str, tuple[str | None, ...]]:
        checks = {name: each.refusal for name, each in ALGORITHMS.items()}
        reasons = []
        for samples, channel in zip(self.sweep.samples, self.sweep.randomness, strict=True):
            known = [channel.known(each, self.seed, 0) for each in samples]
            reasons.append([next(filter(None, map(each, known)), None) for each in checks.values()])
        return dict(zip(checks, zip(*reasons, strict=True), strict=True))

    def _all_positions(self) -> list[DropPositions]:
        if self.scenarios:
            return []
        largest: dict[tuple[Ring, Layout], dict[str, Any]] = {}
        for point in self.points:
            shape = split_settings({**self.fixed, **point})[0]
            so_far, drop = largest.setdefault(placement_of(shape), shape), Drop.parse(shape)
            for name in _SIZES:
                so_far[name] = max(so_far.get(name, 0), getattr(drop, name))
        count = self.drops * sum(
            shape["users"] + shape["uavs"] + _DROP_OVERHEAD for shape in largest.values()
        )
        if count > MAX_SAVED_POSITIONS:
            raise InputError(
                f"a saved study holds every position, at most {MAX_SAVED_POSITIONS:,}, and this "
                f"one has {count:,}; use fewer drops or users"
            )
        return [
            DropPositions.of(self._placed(drop, shape), self.seed, drop, *placement)
            for placement, shape in largest.items()
            for drop in range(self.drops)
        ]

    def _refuse_user_algorithms(self) -> None:
        if names := [name_of(each) for each in self.algorithms if is_user_algorithm(each)]:
            raise InputError(
                f"a study file names built-in algorithms only, and {names[0][:80]!r} is not one; "
                "leave it out, and add it when you run the study"
            )

    @model_validator(mode="before")
    @classmethod
    def _check_sweep(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        own = _own_scenarios(data.get("scenarios", ()))
        vary, fixed = checked_sweep(data.get("vary", {}), data.get("fixed", {}), *own[:1])
        checked = {**data, "vary": vary, "fixed": fixed, "scenarios": own}
        if data.get("target_gap") is not None:
            checked["certify"] = True
        if own and "drops" not in data:
            channels = (Randomness.of({**fixed, **point}) for point in points_of(vary))
            redrawn = any(each.fading.is_random for each in channels)
            rounds = ceil(cls.spec("drops").default / len(own)) if redrawn else 1
            checked["drops"] = rounds * len(own)
        return checked

    @field_validator("vary", "fixed", mode="after")
    @classmethod
    def _freeze(cls, settings: Mapping[str, Any]) -> Settings:
        return Settings(settings)

    @field_validator("options", mode="after")
    @classmethod
    def _check_options(cls, options: Mapping[str, Any]) -> Settings:
        parsed = (algorithm.options_from(options) for algorithm in ALGORITHMS.values())
        known = {name: value for each in parsed for name, value in each.items()}
        for name in options:
            if name not in known:
                raise InputError(unknown_name("option", name, known))
        return Settings((name, known[name]) for name in options)

    @field_validator("algorithms", mode="before")
    @classmethod
    def _allow_one_algorithm(cls, given: Any) -> Any:
        return (given,) if isinstance(given, str) or callable(given) else given

    @field_validator("algorithms", mode="after")
    @classmethod
    def _check_names(cls, algorithms: tuple[Any, ...]) -> tuple[Any, ...]:
        names = [
            name_of(each) if is_user_algorithm(each) else algorithm_named(each).name
            for each in algorithms
        ]
        for given, name in zip(algorithms, names, strict=True):
            if names.count(name) > 1 or (is_user_algorithm(given) and name in ALGORITHMS):
                raise InputError(
                    f"two algorithms are called {name!r}; list each once, and give each function "
                    "its own __name__"
                )
        return algorithms

    @field_serializer("vary", "fixed", "options")
    def _as_dict(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        return dict(settings)

    @model_validator(mode="after")
    def _check_size_and_cover(self) -> Self:
        self._check_own_scenarios()
        refuse_idle_settings([*self.vary, *self.fixed], self.sweep.randomness)
        for samples, channel in zip(self.sweep.samples, self.sweep.randomness, strict=True):
            channel.require_size(samples)
        rows = len(self.points) * self.drops * len(self.algorithm_names)
        if rows > MAX_ROWS:
            raise InputError(
                f"{rows:,} solves (points x drops x algorithms) are over the limit of "
                f"{MAX_ROWS:,}; split the study"
            )
        place = ("at ", point_label(self.points[0]), ", ") if self.vary else ()
        for name in self.algorithm_names or ["joint"]:
            if all(reasons := self.refusals(name)):
                remedy = "" if all(self.refusals("joint")) else "; use joint"
                raise InputError(
                    f"{name} covers no point of this study: ", *place, reasons[0], remedy
                )
        return self

    def _check_own_scenarios(self) -> None:
        if not self.scenarios:
            return
        if len(self.scenarios) * len(self.points) > MAX_SCENARIO_POINTS:
            raise InputError(
                f"scenarios x points may be at most {MAX_SCENARIO_POINTS:,}; split the study"
            )
        if self.drops > len(self.scenarios) and not self.sweep.is_random:
            raise InputError(
                self.ref("drops"),
                f" is more than the {counted(len(self.scenarios), 'scenario')} given, and a "
                "repeated one would only narrow the intervals falsely; give more scenarios, or a "
                "random channel such as fading=rayleigh",
            )
        if len(found := {each.objective for each in self.sweep.samples[0]}) > 1:
            raise InputError(
                f"the scenarios have different objectives ({', '.join(sorted(found))}), which "
                "cannot be averaged; set one objective for the study"
            )


def _own_scenarios(given: Any) -> tuple[Scenario, ...]:
    listed = (given,) if isinstance(given, Scenario) else given
    if not isinstance(listed, list | tuple):
        raise InputError(f"scenarios: should be a list of scenarios, not {type(given).__name__}")
    parsed = []
    for index, each in enumerate(listed):
        try:
            parsed.append(each if isinstance(each, Scenario) else Scenario.parse(each))
        except InputError as error:
            raise InputError(f"scenarios[{index}]: {error}") from None
    return tuple(parsed)
