"""The studies that a visitor has started, and how each stands.

Only a click starts one. The list is outside the workspace, so that no Undo and no link can hide
a study that is still running.
"""

from dataclasses import dataclass
from typing import Any, Literal

from uavnoma.dashboard import state
from uavnoma.dashboard.workspace.content import OpenStudy
from uavnoma.dashboard.workspace.migration import started_study_of_format_1
from uavnoma.errors import InputError
from uavnoma.runtime.jobs import BatchStatus, shared_service
from uavnoma.schema.fields import Record
from uavnoma.studies.readable import description
from uavnoma.studies.schedule import Entry, Schedule

Phase = Literal["running", "running for others", "reading", "stopped", "finished"]

_FINISHED_LISTED, _UNFINISHED_LISTED = 5, 50


class Listed(Record):
    """A study in the visitor's list. `done` is None until it is known to have stopped."""

    key: str
    title: str
    total: int
    done: int | None = None
    cancelled: bool = False


@dataclass(frozen=True)
class Standing:
    """How a study stands for this visitor. While it is not running, `batch` is from the store."""

    phase: Phase
    batch: BatchStatus[Entry]
    error: str | None = None

    @property
    def changing(self) -> bool:
        """Whether it is worth asking again."""
        return self.phase not in ("stopped", "finished")


def listed_studies() -> list[Listed]:
    """The visitor's studies, the one that was last started first."""
    store = shared_service().store
    rows = store.drafts.get(_row())
    if rows is None and (earlier := started_study_of_format_1(store, state.visitor())):
        _write([_listed(earlier)], earlier)
        return [_listed(earlier)]
    return [Listed.parse(row) for row in rows or ()]


def content_of(key: str) -> OpenStudy:
    """A study of the list."""
    known: dict[str, OpenStudy] = state.visit().memory.setdefault("studies", {})
    if key not in known:
        content = shared_service().store.drafts.get(_row(key))
        if content is None:
            raise InputError("This study is no longer stored. Define it again to go on with it.")
        known[key] = OpenStudy.parse({"content": content})
    return known[key]


def start(opened: OpenStudy) -> None:
    """Solve what the store lacks of a study. Raises `Refused` past a limit, and stops no other."""
    shared_service().start_batch(*_work(opened), state.visitor())
    _write(
        [_listed(opened), *(each for each in listed_studies() if each.key != opened.key)], opened
    )


def cancel(key: str) -> None:
    """Withdraw from a study. It goes on only if another visitor is running it too."""
    shared_service().cancel_batch(key, state.visitor())
    _update(key, cancelled=True)


def remove(key: str) -> None:
    """Take a study that is not running off the list. Its solves stay in the store."""
    _write([each for each in listed_studies() if each.key != key])


def standing(key: str, opened: OpenStudy | None = None) -> Standing:
    """How the study with this key stands. One that is not listed must be given."""
    service, visitor = shared_service(), state.visitor()
    batch = service.batch_status(key, visitor)
    if batch is not None and batch.active:
        return Standing("running" if batch.mine else "running for others", batch)
    error = batch.error if batch else None
    if batch is None or batch.state != "done":
        batch = service.stored_batch(key) or service.read_batch(*_work(opened or content_of(key)))
        if batch.active:
            return Standing("reading", batch)
    done = batch.done - batch.failed
    _update(key, done=done)
    return Standing(
        "finished" if batch.done == batch.total else "stopped", batch, error or batch.error
    )


def _work(opened: OpenStudy) -> tuple[str, Any, int, Any]:
    schedule = Schedule(opened.study)
    return opened.key, schedule.tasks(), len(schedule), schedule.entry


def _listed(opened: OpenStudy) -> Listed:
    return Listed(
        key=opened.key, title=description(opened.study), total=len(Schedule(opened.study))
    )


def _update(key: str, **changes: Any) -> None:
    before = listed_studies()
    after = [each.replace(**changes) if each.key == key else each for each in before]
    if after != before:
        _write(after)


def _write(studies: list[Listed], new: OpenStudy | None = None) -> None:
    finished = [each for each in studies if each.done == each.total][:_FINISHED_LISTED]
    unfinished = [each for each in studies if each.done != each.total][:_UNFINISHED_LISTED]
    kept = [each for each in studies if each in finished or each in unfinished]
    rows: dict[str, Any] = {_row(): [each.model_dump() for each in kept]}
    if new is not None:
        rows[_row(new.key)] = new.content
    shared_service().store.drafts.put_many(rows, renew=(_row(each.key) for each in kept))


def _row(key: str = "") -> str:
    return f"{state.visitor()}/studies/{key}"
