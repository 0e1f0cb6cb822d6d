"""Whether the paper's algorithms give the same efficiency on another kind of processor.

Each condition runs in a process of its own, since the libraries choose their code as they load. The
switches are those of x86-64 Linux; elsewhere they change nothing.
"""

import argparse
import json
import os
import subprocess
import sys
import time

import numpy as np

from benchmarks.harness import print_table
from uavnoma import Scenario, solve

SAME = 1e-3
_NO_VECTOR_CODE = {
    "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
    "OPENBLAS_CORETYPE": "Nehalem",
}
_OLD_PROCESSOR = _NO_VECTOR_CODE | {
    "CBCBOX_BUILD": "generic",
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-AVX512F",
}
# The environment, and how far the users are moved in metres. The first is the reference.
CONDITIONS: dict[str, tuple[dict[str, str], float]] = {
    "This computer": ({}, 0),
    "No vector code in NumPy, another OpenBLAS kernel": (_NO_VECTOR_CODE, 0),
    "That, and no AVX2 or FMA in CBC and the C library": (_OLD_PROCESSOR, 0),
    "Users moved by 1e-10 m": ({}, 1e-10),
}


def measure(algorithm: str, seed: int, drops: int, shift_m: float) -> list[tuple[float, float]]:
    """Each drop's efficiency in Mbit/J, and its CPU time in seconds."""
    solve(Scenario.random(2, 1), algorithm)  # Loads the solvers.
    measured = []
    for drop in range(drops):
        scenario = Scenario.random(seed=seed + drop)
        users = [user.replace(x_m=user.x_m + shift_m) for user in scenario.users]
        started = time.process_time()
        result = solve(scenario.replace(users=users), algorithm)
        measured.append((result.energy_efficiency_mbit_per_j, time.process_time() - started))
    return measured


def measure_under(condition: str, algorithm: str, seed: int, drops: int) -> np.ndarray:
    """[drop, 2]: what `measure` gives in a new process."""
    environment, shift_m = CONDITIONS[condition]
    script = (
        "import json; from benchmarks.repeatability import measure\n"
        f"print(json.dumps(measure{algorithm, seed, drops, shift_m}))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], env=os.environ | environment)
    return np.array(json.loads(printed.splitlines()[-1]))


def main() -> None:
    """Print a row for each condition."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithm", default="iaspo")
    parser.add_argument("--drops", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0, help="of the first drop")
    arguments = parser.parse_args()
    runs: list[np.ndarray] = []

    def row(condition: str) -> list[str]:
        runs.append(measure_under(condition, arguments.algorithm, arguments.seed, arguments.drops))
        (efficiency, seconds), reference = runs[-1].T, runs[0][:, 0]
        change = np.abs(efficiency - reference) / np.maximum(
            np.maximum(efficiency, reference), 1e-300
        )
        return [
            condition,
            f"{np.count_nonzero(change <= SAME)} of {len(change)}",
            f"{change.max():.2%}",
            f"{efficiency.mean():.1f}",
            f"{seconds.mean():.2f}",
        ]

    headers = ["Condition", "Same to 0.1%", "Largest change", "Mean (Mbit/J)", "CPU time (s)"]
    print_table(headers, map(row, CONDITIONS))


if __name__ == "__main__":
    main()
