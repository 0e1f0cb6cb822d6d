"""The first solve and proof, with nothing compiled: `python -m benchmarks.cold_start [CLONE...]`.

Other clones, such as an earlier release, are timed in the same run.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.harness import DROPS, print_table

HERE = Path(__file__).parent.parent
SOLVE = ["solve", str(DROPS.resolve() / "u10-d4-s4-00.json"), "--algorithm", "joint", "--certify"]


def timed(clone: Path, arguments: list[str], cache: str) -> list[str]:
    """The seconds of wall and of processor time that a command takes, with its subprocesses."""
    environment = {**os.environ, "NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(clone)}
    command = [sys.executable, "-m", "uavnoma", *arguments]
    started, before = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run(command, cwd=clone, env=environment, check=True, capture_output=True)
    return [f"{time.perf_counter() - started:.1f}", f"{sum(os.times()[2:4]) - before:.1f}"]


def rows(others: list[Path]):
    for clone in others:
        with tempfile.TemporaryDirectory() as cache:
            yield f"First solve and proof in {clone.name}", *timed(clone, SOLVE, cache)
    with tempfile.TemporaryDirectory() as cache:
        yield "First solve and proof", *timed(HERE, SOLVE, cache)
        yield "The same again", *timed(HERE, SOLVE, cache)
    with tempfile.TemporaryDirectory() as cache:
        yield "`uavnoma compile`", *timed(HERE, ["compile"], cache)


if __name__ == "__main__":
    clones = [Path(each).resolve() for each in sys.argv[1:]]
    print_table(["Command", "Time (s)", "Processor time (s)"], rows(clones))
