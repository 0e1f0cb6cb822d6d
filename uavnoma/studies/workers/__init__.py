"""Run tasks outside this process, on this machine or on a Dask cluster."""

from uavnoma.studies.workers.running import Finished, run_tasks
from uavnoma.studies.workers.tally import Tally

__all__ = ["Finished", "Tally", "run_tasks"]
