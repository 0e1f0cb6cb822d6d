"""Small tasks that behave, or misbehave, on cue. They tell a test what they do through files."""

import ctypes
import os
import signal
import time
from functools import partial

from tests.waiting import wait_until
from uavnoma.errors import InputError, Message, Option
from uavnoma.runtime.tasks import make_task

REFUSAL = Message("the input is unusable; try ", Option("units", "deg"))


def task(function, *arguments):
    content = [function.__name__, *map(str, arguments)]
    return make_task("sample", content, partial(function, *arguments), lambda payload: payload)


def attempts(log):
    """The process id of each attempt so far."""
    return [int(line) for line in log.read_text().split()] if log.exists() else []


def first_attempt(log):
    return wait_until(lambda: attempts(log))[0]


def release(log):
    log.with_suffix(".go").touch()


def _note_attempt(log):
    with log.open("a") as file:
        file.write(f"{os.getpid()}\n")
    return len(attempts(log))


def square(number, progress):
    return number * number


def own_pid(tag, progress):
    return os.getpid()


def hold(log, progress):
    """Run until `release(log)`."""
    _note_attempt(log)
    while not log.with_suffix(".go").exists():
        progress("Holding", 0.5)
        time.sleep(0.02)
    return "released"


def freeze(log, progress):
    """Sleep in native code, deaf to Ctrl-C and holding the GIL."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _note_attempt(log)
    ctypes.PyDLL(None).sleep(600)


def crash(log, times, progress):
    if _note_attempt(log) <= times:
        os.kill(os.getpid(), signal.SIGKILL)
    return "recovered"


def divide_by_zero(log, progress):
    return _note_attempt(log) / 0


def refuse(log, progress):
    _note_attempt(log)
    raise InputError(REFUSAL)
