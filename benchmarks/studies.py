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
from uavnoma import Study, StudyResult, run_study

PARALLEL_STUDY = Study(
    vary={"users": [6, 8, 10]}, drops=20, algorithms=["iaspo", "iaspo-fdma", "asoo"]
)
GROWING_STUDY = Study(drops=10_000, algorithms=[greedy])
ROUNDS = 3
WINDOW = 500
MARKS = (1_000, 2_500, 5_000, 7_500, 10_000)


@contextmanager
def fresh_store() -> Iterator[None]:
    with TemporaryDirectory() as folder:
        os.environ["UAVNOMA_HOME"] = folder
        yield


def timed(workers: int) -> tuple[float, StudyResult]:
    """Seconds from start to end, the workers' start-up included, and the result."""
    started = time.perf_counter()
    result = run_study(PARALLEL_STUDY, workers=workers)
    return time.perf_counter() - started, result


def speed_ups() -> Iterator[tuple[object, ...]]:
    """One worker and two in turn, since a shared machine's speed drifts from minute to minute."""
    with fresh_store():  # Whatever is compiled or read from disk once should not count for one run.
        run_study(PARALLEL_STUDY.replace(drops=1, vary={}), workers=1)
    total_s = [0.0, 0.0]
    for round_number in range(1, ROUNDS + 1):
        with fresh_store():
            alone_s, _ = timed(1)
        with fresh_store():
            both_s, result = timed(2)
            _, repeated = timed(2)
        total_s = [total_s[0] + alone_s, total_s[1] + both_s]
        busy = result.rows()["seconds"].sum() / (2 * both_s)
        solved = f"{result.solved}, {repeated.solved}"
        yield round_number, *_times(alone_s, both_s), f"{busy:.0%}", solved
    yield "All", *_times(*total_s), "", ""


def _times(alone_s: float, both_s: float) -> tuple[str, str, str]:
    return f"{alone_s:.1f}", f"{both_s:.1f}", f"{alone_s / both_s:.2f}"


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
    headers = ["Round", "1 worker (s)", "2 workers (s)", "Speed-up"]
    print_table([*headers, "Both busy solving", "Solved: first run, repeat"], speed_ups())
    headers = ["Stored solves", "Time a solve (ms)", "CPU (ms)", "Main (MB)", "Workers (MB)"]
    print_table(headers, growth())


if __name__ == "__main__":
    main()
