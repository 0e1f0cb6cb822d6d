"""`evaluate_batch` against `evaluate` at the paper's size, and the speed and memory of `simulate`.

The two evaluations take turns on the same allocations, and each keeps its best CPU time.
"""

import time
import tracemalloc
from collections.abc import Callable

import numpy as np

from benchmarks.harness import print_table
from uavnoma import Link, Scenario, evaluate, evaluate_batch, network_of, simulate, solve

SCENARIO = Scenario.random(seed=1)
BATCH, SINGLY, ROUNDS = 4096, 200, 15


def cpu_seconds(work: Callable[[], object], repeats: int = 1) -> float:
    started = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - started) / repeats


def random_powers(rng: np.random.Generator, users_a_slot: int) -> np.ndarray:
    """Every slot has so many users, chosen at random, with random powers."""
    shape = (BATCH, *network_of(SCENARIO).slot_gain.shape)
    seated = rng.random(shape).argsort(axis=1) < users_a_slot
    return seated * rng.uniform(0, 0.15 / 4 / users_a_slot, shape)


def near_a_solution(rng: np.random.Generator) -> np.ndarray:
    """The links of `joint`, with a little less power: few violations, so `evaluate` is quickest."""
    power_w = np.zeros(network_of(SCENARIO).slot_gain.shape)
    for link in solve(SCENARIO).allocation:
        power_w[link[:3]] = link.power_w
    return power_w * rng.uniform(0.9, 1, (BATCH, 1, 1, 1))


def compared(name: str, power_w: np.ndarray, gain: np.ndarray | None = None) -> list[str]:
    allocations = [
        [Link(*index, each[tuple(index)]) for index in np.argwhere(each).tolist()]
        for each in power_w[:SINGLY]
    ]
    evaluate_batch(SCENARIO, power_w, gain)  # Compiles or loads the kernel.
    rounds = [
        (
            cpu_seconds(lambda: [evaluate(SCENARIO, links) for links in allocations]) / SINGLY,
            cpu_seconds(lambda: evaluate_batch(SCENARIO, power_w, gain), 5) / len(power_w),
        )
        for _ in range(ROUNDS)
    ]
    single_s, batch_s = np.min(rounds, axis=0)
    times = (f"{single_s * 1e6:.0f}", f"{batch_s * 1e6:.2f}", f"{single_s / batch_s:.0f}")
    return [name, f"{len(power_w):,}", *times]


def simulated(draws: int) -> list[str]:
    result = solve(SCENARIO)

    def work() -> None:
        effects = {"line_of_sight": True, "shadowing_db": 4, "position_error_m": 5}
        simulate(SCENARIO, result, fading="rician", draws=draws, **effects)

    seconds = cpu_seconds(work)
    tracemalloc.start()
    work()
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [f"{draws:,}", f"{seconds:.2f}", f"{peak_bytes / 1e6:.1f}"]


def main() -> None:
    rng = np.random.default_rng(0)
    pairs = random_powers(rng, 2)
    rayleigh = network_of(SCENARIO).slot_gain * rng.exponential(size=pairs.shape)
    cases = [
        ("Near `joint`'s answer", near_a_solution(rng)),
        ("One random user a slot", random_powers(rng, 1)),
        ("Two random users a slot", pairs),
        ("The same, each with its own gains", pairs, rayleigh),
        ("Two random users a slot", pairs[:256]),
        ("Every user on every slot", random_powers(rng, 10)),
    ]
    print_table(
        ["Allocations", "Batch", "`evaluate` (µs)", "`evaluate_batch` (µs)", "Speed-up"],
        (compared(*case) for case in cases),
    )
    print_table(["Draws", "Time (s)", "Peak memory (MB)"], map(simulated, (10**4, 10**5, 10**6)))


if __name__ == "__main__":
    main()
