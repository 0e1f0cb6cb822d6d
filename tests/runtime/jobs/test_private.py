"""Jobs on uploaded content keep to the server's limits, and are then forgotten."""

import gc
import os
import time
import weakref
from contextlib import closing
from functools import partial

import pytest

from uavnoma.runtime.jobs import JobService, Refused
from uavnoma.runtime.settings import Settings
from uavnoma.runtime.store import Store

pytestmark = pytest.mark.slow


def test_a_private_job_keeps_to_the_limits_and_is_forgotten():
    with closing(JobService(Store(), Settings(jobs_per_visitor=1, time_limit_s=1))) as service:
        job = service.start_private(os.getpid, "ann")
        assert job.ended.wait(60)
        assert job.value not in (None, os.getpid())
        answered = weakref.ref(job)
        job = service.start_private(partial(time.sleep, 600), "ann")
        with pytest.raises(Refused):
            service.start_private(os.getpid, "ann")
        assert job.ended.wait(60)
        assert "time limit of 1 s" in job.error
        gc.collect()
        assert answered() is None
