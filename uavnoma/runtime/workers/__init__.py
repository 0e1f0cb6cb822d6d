"""Run tasks outside this process, on this machine or on a Dask cluster."""

from uavnoma.runtime.workers.dispatch import Finished, run_tasks
from uavnoma.runtime.workers.tally import Tally

__all__ = ["Finished", "Tally", "run_tasks"]
