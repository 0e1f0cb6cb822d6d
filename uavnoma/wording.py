"""Counts, lists and proved bounds in words, the same on a terminal, a page and a report."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context


def counted(count: int, noun: str) -> str:
    """Such as "1 UAV" or "1,200 users"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[object], most: int = 5) -> str:
    """The first few items on one line, and how many more there are."""
    return " ".join([", ".join(map(str, items[:most])), *_rest(items, most)])


def first_lines(lines: Sequence[str], most: int) -> list[str]:
    """The first few lines, and one that says how many more there are."""
    return [*lines[:most], *_rest(lines, most)]


def with_decimals(value: float, decimals: int) -> str:
    """A figure with this many decimals, or with three significant digits if that takes more."""
    return f"{value:#.3g}" if 0 < abs(value) < 10 ** (2 - decimals) else f"{value:.{decimals}f}"


def rounded_up(bound: float, digits: int = 4) -> str:
    """A proved bound in few digits. Rounded to the nearest, it might no longer hold."""
    return f"{float(Context(digits, ROUND_CEILING).create_decimal(str(bound))):g}"


def rounded_down(bound: float, digits: int = 4) -> str:
    """The same for a bound from below."""
    return f"{float(Context(digits, ROUND_FLOOR).create_decimal(str(bound))):g}"


def gap_text(gap: float) -> str:
    """A gap in percent, rounded up: to a tenth, or to two digits if it is below a tenth."""
    return f"{gap_percent(gap):.1f}%" if gap > 1e-3 else f"{rounded_up(max(100 * gap, 1e-4), 2)}%"


def gap_percent(gap: float) -> float:
    """A gap to a tenth of a percent, rounded up so that it is still a proved one."""
    return math.ceil(1000 * gap) / 10


def _rest(items: Sequence[object], most: int) -> list[str]:
    return [f"and {len(items) - most:,} more"] if len(items) > most else []
