"""Wait on a condition, with a limit that only a hang would reach."""

import time

import psutil


def wait_until(condition, limit_s=120):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + limit_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {limit_s} s"
        time.sleep(0.02)
    return value


def has_ended(pid):
    """An orphan that nobody has reaped yet counts as ended."""
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
