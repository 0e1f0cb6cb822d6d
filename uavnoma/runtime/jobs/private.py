"""Work on what a visitor uploaded. Its answer is not stored, and no one else can ask for it."""

import base64
import pickle
from collections.abc import Callable
from functools import partial
from typing import Any

from uavnoma.algorithms.interface import Progress
from uavnoma.runtime.jobs.job import Job
from uavnoma.runtime.store import new_id
from uavnoma.runtime.workers.dispatch import as_work
from uavnoma.runtime.workers.executor import Executor

_BEFORE_ANY_SOLVE = -1  # Reading is short, and a form waits for it.


class PrivateJob(Job):
    """One call in a worker. `value` is what it returned, once the job is done."""

    def __init__(self, time_limit_s: float) -> None:
        super().__init__(time_limit_s, _BEFORE_ANY_SOLVE)
        self.key = new_id()
        self.value: Any = None

    def call(self, function: Callable[[], object], executor: Executor) -> None:
        """Make one attempt: a file that ended a worker once would do so again."""
        payload = executor.run(as_work(partial(_pickled_answer, function), self.terms), self.terms)
        self.value = pickle.loads(base64.b64decode(str(payload)))


def _pickled_answer(function: Callable[[], object], _: Progress) -> str:
    return base64.b64encode(pickle.dumps(function(), pickle.HIGHEST_PROTOCOL)).decode()
