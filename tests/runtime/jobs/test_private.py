"""Jobs on uploaded content keep to the server's limits, and are then forgotten."""

import gc
import os
import time
import weakref
from contextlib import closing
from functools import partial

import pytest

from tests.waiting import wait_until
from uavnoma.runtime.jobs import JobService, Refused
from uavnoma.runtime.settings import Settings
from uavnoma.runtime.store import Store

STUCK = partial(time.sleep, 600)


def test_a_private_job_counts_as_the_visitors_and_is_forgotten():
    with closing(JobService(Store(), Settings(jobs_per_visitor=1))) as service:
        job = service.start_private(os.getpid, "ann")
        assert job.ended.wait(120)
        assert job.value not in (None, os.getpid())
        answered = weakref.ref(job)
        job = service.start_private(STUCK, "ann")
        with pytest.raises(Refused):
            service.start_private(os.getpid, "ann")

        def is_forgotten():  # Its thread holds it for a moment after it has ended.
            gc.collect()
            return answered() is None

        wait_until(is_forgotten)


def test_a_private_job_keeps_to_the_time_limit():
    with closing(JobService(Store(), Settings(time_limit_s=0.1))) as service:
        job = service.start_private(STUCK, "ann")
        assert job.ended.wait(120)
        assert "time limit of 0.1 s" in job.error
