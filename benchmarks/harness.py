"""What the benchmarks share: the drops, their reference figures, and Markdown tables."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

from uavnoma import Scenario

DROPS = Path(__file__).parent / "drops"
CASES = Path(__file__).parent / "cases"


def drops(pattern: str) -> list[Scenario]:
    """The benchmark drops whose names match a glob."""
    return [Scenario.load(path) for path in sorted(DROPS.glob(f"{pattern}.json"))]


def reference(column: str) -> dict[str, float]:
    """One column of reference.csv in Mbit/J, by drop; empty cells are left out."""
    with (DROPS / "reference.csv").open(newline="") as file:
        return {row["scenario"]: float(row[column]) for row in csv.DictReader(file) if row[column]}


def cases(folder: str) -> list[tuple[Scenario, float]]:
    """The scenarios that a folder's reference.csv lists, each with its `best_known` value."""
    with (CASES / folder / "reference.csv").open(newline="") as file:
        known = {row["scenario"]: float(row["best_known"]) for row in csv.DictReader(file)}
    return [
        (Scenario.load(CASES / folder / f"{name}.json").model_copy(update={"name": name}), value)
        for name, value in known.items()
    ]


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print("| " + " | ".join(headers) + " |\n|" + "---|" * len(headers))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
