"""What an algorithm is given, and what it hands back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from pydantic import JsonValue

from uavnoma.model.allocation import Allocation
from uavnoma.model.result import Bound, StopReason
from uavnoma.schema.fields import Record, declare

# Called with what is being done, and the share done (0 to 1) where that is known.
Progress = Callable[[str, float | None], None]


class _CompilingMessage(str):
    """Text to whoever shows it; its type says what it announces, whatever its wording."""


COMPILING = _CompilingMessage("Compiling the solver. This happens once, and takes up to a minute")


def ignore_progress(message: str, share: float | None) -> None:
    """The `Progress` of a caller that shows none."""


def is_compiling(message: str) -> bool:
    """Whether a progress message announces compilation, a pause long enough to look like a hang."""
    return isinstance(message, _CompilingMessage)


class Options(Record):
    """The options that every algorithm takes."""

    seed: int = declare(
        0, "Solver seed", "The same seed gives the same result.", within=(0, 2**31 - 1)
    )


class PaperOptions(Options):
    """The options of IASPO, IASPO-FDMA and ASOO."""

    max_iterations: int = declare(
        1000,
        "Iteration limit",
        "Stop after this many rounds of assignment and power control.",
        symbol=r"r_{\max}",
        within=(1, 100_000),
    )
    tolerance: float = declare(
        1e-4,
        "Tolerance",
        "Stop when a round changes the efficiency by less than this share.",
        within=(1e-9, 0.1),
    )


class EffortOptions(Options):
    """The options of a search that can be given more or less work."""

    effort: float = declare(
        1.0,
        "Effort",
        "How much work to do, relative to the default. More takes longer and usually gains little.",
        within=(0.01, 1000),
    )


class CertifyOptions(EffortOptions):
    """The options of a certified solve."""

    target_gap: float | None = declare(
        None,
        "Target gap",
        "Improve the allocation and the bound until their gap is at most this share, such as "
        "0.001 for 0.1%, or the effort is spent.",
        within=(1e-5, 10),
        written_if_set=True,
    )


class Proof(NamedTuple):
    """A bound, and the allocations that proving it suggested: best first, maybe not feasible."""

    bound: Bound
    starts: tuple[Allocation, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """An algorithm's answer before it is evaluated.

    `steps` holds the allocation after each iteration; those before the first feasible one are
    dropped. `setup_seconds` is one-off work, such as compiling, that is not counted as its time.
    """

    allocation: Allocation
    stop_reason: StopReason = "converged"
    steps: tuple[Allocation, ...] = ()
    notes: tuple[str, ...] = ()
    details: Mapping[str, JsonValue] = field(default_factory=dict)
    setup_seconds: float = 0.0
