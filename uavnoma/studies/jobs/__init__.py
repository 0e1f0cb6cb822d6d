"""The dashboard's background work: one bounded pool that all visitors share."""

from uavnoma.studies.jobs.service import JobService, shared_service
from uavnoma.studies.jobs.status import BatchStatus, JobStatus, Refused

__all__ = ["BatchStatus", "JobService", "JobStatus", "Refused", "shared_service"]
