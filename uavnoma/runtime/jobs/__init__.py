"""The dashboard's background work: one bounded pool that all visitors share."""

from uavnoma.runtime.jobs.service import JobService, shared_service
from uavnoma.runtime.jobs.status import BatchStatus, JobStatus, Refused

__all__ = ["BatchStatus", "JobService", "JobStatus", "Refused", "shared_service"]
