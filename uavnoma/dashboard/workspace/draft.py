"""A workspace in the store, with its undo history. All of a visitor's tabs share it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

from uavnoma.dashboard.workspace.content import Workspace
from uavnoma.dashboard.workspace.migration import workspace_of_format_1
from uavnoma.errors import InputError, UavnomaError
from uavnoma.runtime.store import Store, new_id

DRAFT_FORMAT = 2
UNDO_DEPTH = 20

# These have rows of their own, so that a click on a tab does not write megabytes again.
_LARGE_SECTIONS = ("scenario", "kept_run", "no_fly", "kept_plan", "study")
_HEAD, _HISTORY = "workspace", "history"
_STORED_HISTORY_BYTES = 1_000_000


@dataclass(frozen=True)
class Step:
    """A change that can be taken back: what it is called, and its sections' JSON from before."""

    label: str
    sections: Mapping[str, Any]

    @cached_property
    def size_bytes(self) -> int:
        """The length of its JSON."""
        return len(json.dumps(self.sections))


class Draft:
    """One tab's copy of a visitor's workspace. `problem` says why it is not being stored."""

    def __init__(self, store: Store, visitor: str) -> None:
        self._store, self._visitor = store, visitor
        self.workspace = Workspace()
        self.undo_steps: list[Step] = []
        self.redo_steps: list[Step] = []
        self.problem: str | None = None
        self._revision: str | None = None
        self._unstored = set[str]()
        self._unreadable = False
        if self.is_stale():
            self.load()
        else:
            self._migrate()

    def is_stale(self) -> bool:
        """Whether another tab has changed the stored workspace."""
        head = self._store.drafts.get(self._row(_HEAD))
        return head is not None and head.get("revision") != self._revision

    def load(self) -> None:
        """Take up the stored workspace."""
        names = (_HEAD, _HISTORY, *_LARGE_SECTIONS)
        rows = dict(zip(names, self._store.drafts.get_many(map(self._row, names)), strict=True))
        head, history = rows.pop(_HEAD) or {}, rows.pop(_HISTORY) or {}
        self._revision, self._unstored = head.get("revision"), set()
        try:
            if head.get("format", DRAFT_FORMAT) != DRAFT_FORMAT:
                raise InputError("it was stored by a newer uavnoma")
            large = {name: row for name, row in rows.items() if row is not None}
            self.workspace = Workspace.parse(head.get("sections", {}) | large)
        except InputError as error:
            self._unreadable = True
            self.problem = (
                f"Your earlier work cannot be opened, and is left as it is: {error}. What you do "
                "here will not survive a reload."
            )
            return
        self.undo_steps, self.redo_steps = (
            [Step(**step) for step in history.get(name, ())] for name in ("undo", "redo")
        )

    def change(self, label: str | None, sections: Mapping[str, Any]) -> None:
        """Replace sections, as one step of undo; with no `label`, as none."""
        after = self.workspace.replace(**sections)
        changed = {n for n in sections if getattr(after, n) != getattr(self.workspace, n)}
        if changed and label is not None:
            self.undo_steps = [*self.undo_steps, self._step(label, changed)][-UNDO_DEPTH:]
            self.redo_steps = []
            changed.add(_HISTORY)
        if changed:
            self._replace(after, changed)

    def undo(self) -> str | None:
        """Take back the last change, and give its label."""
        return self._revert(self.undo_steps, self.redo_steps)

    def redo(self) -> str | None:
        """Make the change that was last taken back again, and give its label."""
        return self._revert(self.redo_steps, self.undo_steps)

    def _revert(self, steps: list[Step], inverses: list[Step]) -> str | None:
        if not steps:
            return None
        after = self.workspace.replace(**steps[-1].sections)
        step = steps.pop()
        inverses.append(self._step(step.label, set(step.sections)))
        self._replace(after, {*step.sections, _HISTORY})
        return step.label

    def _step(self, label: str, names: set[str]) -> Step:
        return Step(label, self.workspace.model_dump(mode="json", include=names))

    def _replace(self, workspace: Workspace, changed: set[str]) -> None:
        self.workspace = workspace
        self._unstored |= changed
        if self._unreadable:
            return
        try:
            self._write()
        except UavnomaError as error:
            self.problem = f"Your changes will not survive a reload: {error}"
        else:
            self.problem, self._unstored = None, set()

    def _write(self) -> None:
        if self._revision is not None and self._store.drafts.get(self._row(_HEAD)) is None:
            self._unstored |= {_HISTORY, *_LARGE_SECTIONS}  # It expired under an open tab.
        dump, revision = self.workspace.model_dump, new_id()
        rows = dump(mode="json", include=self._unstored.intersection(_LARGE_SECTIONS))
        small = dump(mode="json", exclude=set(_LARGE_SECTIONS))
        rows[_HEAD] = {"format": DRAFT_FORMAT, "revision": revision, "sections": small}
        if _HISTORY in self._unstored:
            rows[_HISTORY] = {"undo": _newest(self.undo_steps), "redo": _newest(self.redo_steps)}
        self._store.drafts.put_many(
            {self._row(name): row for name, row in rows.items()},
            renew=map(self._row, (_HISTORY, *_LARGE_SECTIONS)),
        )
        self._revision = revision

    def _migrate(self) -> None:
        """Start from what format 1 stored. It stays in the store, and is read until a change."""
        self.workspace, earlier = workspace_of_format_1(self._store, self._visitor)
        self.undo_steps = [Step("the last change of scenario", {"scenario": s}) for s in earlier]
        self._unstored = {_HISTORY, *_LARGE_SECTIONS}

    def _row(self, name: str) -> str:
        return f"{self._visitor}/workspace/{name}"


def _newest(steps: list[Step]) -> list[dict[str, Any]]:
    """The steps that fit in the stored history, and always the last."""
    sizes = accumulate(step.size_bytes for step in reversed(steps))
    count = max(1, sum(size <= _STORED_HISTORY_BYTES for size in sizes))
    return [{"label": step.label, "sections": step.sections} for step in steps[-count:]]
