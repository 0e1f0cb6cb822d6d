"""What the operator sets through `UAVNOMA_*` environment variables."""

import os
import re
from pathlib import Path
from typing import Self

from platformdirs import user_data_path
from pydantic import model_validator

from uavnoma.errors import FieldRef, InputError, Wording
from uavnoma.schema.fields import Record, declare

MAX_WORKERS = 1024
MAX_TIME_LIMIT_S = 30 * 24 * 3600


def home_folder() -> Path:
    """The folder of stored data: `UAVNOMA_HOME`, or else the platform's user data folder."""
    chosen = os.environ.get("UAVNOMA_HOME")
    return Path(chosen).expanduser().absolute() if chosen else user_data_path("uavnoma", False)


def usable_cores() -> int:
    """The cores that this process may run on, which under a batch system is not all of them."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Settings(Record):
    """A dashboard server's limits, and the services that it uses."""

    workers: int | None = declare(
        None,
        "Workers",
        "Processes that compute for all visitors. Studies leave one of them free for single jobs. "
        "If unset, one more than the number of cores, and at most 9.",
        within=(2, MAX_WORKERS),
    )
    time_limit_s: float = declare(
        600.0,
        "Time limit",
        "A solve, proof or placement that takes longer is stopped, and tried once more.",
        unit="s",
        within=(0.1, MAX_TIME_LIMIT_S),
    )
    jobs_per_visitor: int = declare(
        8,
        "Jobs a visitor",
        "Solves, proofs and placements that one visitor may have waiting or running.",
        within=(1, 1000),
    )
    max_jobs: int = declare(
        100,
        "Jobs in all",
        "Solves, proofs and placements that all visitors together may have waiting or running.",
        within=(1, 2000),
    )
    studies_per_visitor: int = declare(
        1, "Studies a visitor", "Studies that one visitor may have running.", within=(0, 100)
    )
    max_studies: int = declare(
        4, "Studies in all", "Studies that may run at once; 0 allows none.", within=(0, 100)
    )
    max_study_solves: int = declare(
        10_000,
        "Largest study",
        "The most solves and proofs in a study started from the dashboard.",
        within=(1, 1_000_000),
    )
    scheduler: str | None = declare(
        None,
        "Dask scheduler",
        "The address of a Dask scheduler, such as tcp://127.0.0.1:8786. If set, the dashboard's "
        "studies run on its workers.",
    )
    tile_url: str | None = declare(
        None,
        "Tile address",
        "Where browsers fetch the street map's raster tiles, with `{z}`, `{x}` and `{y}` in it. "
        "Visitors can see it, and any key in it. If unset, OpenStreetMap's own servers.",
    )
    tile_attribution: str | None = declare(
        None,
        "Tile attribution",
        "The credit that the street map shows for those tiles, as text. An address needs one.",
    )

    @model_validator(mode="after")
    def _check_tiles(self) -> Self:
        url, credit = (self.spec(name).ref() for name in ("tile_url", "tile_attribution"))
        if (self.tile_url is None) != (self.tile_attribution is None):
            raise InputError("set both ", url, " and ", credit, ", or neither")
        if self.tile_url and not (
            re.match(r"https?://[\w{]", self.tile_url)
            and all(part in self.tile_url for part in ("{z}", "{x}", "{y}"))
        ):
            raise InputError(url, " must be an http or https address with {z}, {x} and {y} in it")
        return self

    @property
    def pool_size(self) -> int:
        """The number of workers, whether it was set or not."""
        return self.workers or min(usable_cores(), 8) + 1

    @staticmethod
    def variable(field: str) -> str:
        """The environment variable that sets a field."""
        return f"UAVNOMA_{field.upper()}"

    @classmethod
    def from_environment(cls) -> Self:
        """Read the variables. One that is empty counts as unset."""
        given = {name: os.environ.get(cls.variable(name), "").strip() for name in cls.model_fields}
        try:
            return cls.parse({name: text for name, text in given.items() if text})
        except InputError as error:
            raise InputError(_Variables().of(error)) from None


class _Variables(Wording):
    def name(self, field: FieldRef) -> str:
        return Settings.variable(field.name)
