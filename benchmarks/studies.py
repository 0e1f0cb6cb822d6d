"""Two workers against one, and time and memory as the store grows.

    python -m benchmarks.studies

Each study runs in a fresh store. The speed-up needs two idle cores.
"""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory

import psutil

from benchmarks.harness import print_table
from examples.own_algorithm import greedy
from uavnoma import Study, run_study

PARALLEL_STUDY = Study(
    vary={"users": [6, 8, 10]}, drops=20, algorithms=["iaspo", "iaspo-fdma", "asoo"]
)
GROWING_STUDY = Study(drops=10_000, algorithms=[greedy])
WINDOW = 500
MARKS = (1_000, 2_500, 5_000, 7_500, 10_000)


@contextmanager
def fresh_store() -> Iterator[None]:
    with TemporaryDirectory() as folder:
        os.environ["UAVNOMA_HOME"] = folder
        yield


def timed(study: Study, workers: int) -> tuple[float, int]:
    """Seconds from start to end, the workers' start-up included, and how many were solved."""
    started = time.perf_counter()
    solved = run_study(study, workers=workers).solved
    return time.perf_counter() - started, solved


def speed_ups() -> Iterator[tuple[object, ...]]:
    with fresh_store():  # Whatever is compiled or read from disk once should not count for one run.
        run_study(PARALLEL_STUDY.replace(drops=1, vary={}), workers=1)
    with fresh_store():
        alone_s, solved = timed(PARALLEL_STUDY, 1)
        yield "1 worker", solved, f"{alone_s:.1f}", "1.00"
    with fresh_store():
        for name in ("2 workers", "Repeated"):
            seconds, solved = timed(PARALLEL_STUDY, 2)
            yield name, solved, f"{seconds:.1f}", f"{alone_s / seconds:.2f}"


def growth() -> list[tuple[object, ...]]:
    """At each mark: the time a solve over the last `WINDOW`, and the memory in use."""
    parent, started, rows = psutil.Process(), {}, []

    def clocks_s() -> tuple[float, float]:
        return time.perf_counter(), sum(
            sum(p.cpu_times()[:2]) for p in (parent, *parent.children())
        )

    def note(message: str, share: float | None) -> None:
        done = round((share or 0) * GROWING_STUDY.drops)
        if done + WINDOW in MARKS:
            started[done + WINDOW] = clocks_s()
        if done in MARKS:
            spans_s = (now - then for now, then in zip(clocks_s(), started[done], strict=True))
            times = [f"{span_s / WINDOW * 1e3:.2f}" for span_s in spans_s]
            own_mb, *others_mb = (p.memory_info().rss / 1e6 for p in (parent, *parent.children()))
            rows.append((f"{done:,}", *times, f"{own_mb:.0f}", f"{sum(others_mb):.0f}"))

    with fresh_store():
        run_study(GROWING_STUDY, workers=1, progress=note)
    return rows


def main() -> None:
    print_table(["Run", "Solved", "Time (s)", "Speed-up"], speed_ups())
    headers = ["Stored solves", "Time a solve (ms)", "CPU (ms)", "Main (MB)", "Workers (MB)"]
    print_table(headers, growth())


if __name__ == "__main__":
    main()
