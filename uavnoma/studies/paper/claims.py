"""The paper's claims, judged from results."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from uavnoma.algorithms.registry import ALGORITHMS
from uavnoma.model.constraints import TOLERANCE
from uavnoma.model.units import Floats
from uavnoma.studies.intervals import Estimate, gain_of, mean_of, share_of
from uavnoma.studies.results import StudyResult, histories
from uavnoma.studies.table import Table

Verdict = Literal["holds", "does not hold", "inconclusive"]

# The paper says "quickly" and gives no number. This is our reading of it.
QUICK_ITERATIONS = 10
NEAR_FINAL = 0.01

_NOMA, _FDMA, _ASOO = "iaspo", "iaspo-fdma", "asoo"
_EXCEPTION = {"users": 6}
_UNITS = {"users": "user", "uavs": "UAV"}


@dataclass(frozen=True)
class Claim:
    """One of the paper's statements, what was measured for it, and the verdict."""

    statement: str
    evidence: str
    verdict: Verdict


def judge_claims(results: Mapping[str, StudyResult], *, common: bool = False) -> list[Claim]:
    """Each claim, from the results of `paper_studies`.

    Infeasible drops count as zero. With `common`, a claim is judged on the drops on which all that
    it compares is feasible.
    """
    convergence, users, uavs = (results[key].table for key in ("convergence", "users", "uavs"))
    return [
        *_convergence(convergence),
        *_rankings(users, uavs, common),
        *(_trend(users, name, -1, common) for name in (_ASOO, _FDMA)),
        *(_holds_up(users, name, common) for name in (_ASOO, _FDMA)),
        *(_trend(uavs, name, +1, common) for name in (_NOMA, _FDMA, _ASOO)),
    ]


def claims_table(results: Mapping[str, StudyResult]) -> pd.DataFrame:
    """The claims as text, with the verdict that leaving out infeasible drops would give."""
    pairs = zip(judge_claims(results), judge_claims(results, common=True), strict=True)
    return pd.DataFrame(
        [(claim.statement, claim.verdict, claim.evidence, other.verdict) for claim, other in pairs],
        columns=["Claim", "Verdict", "Measured (95% interval)", "On feasible drops only"],
    )


def above_zero(estimates: Sequence[Estimate]) -> Verdict:
    """Holds if every interval is above zero, and does not if any is below."""
    if any(each.high < 0 for each in estimates):
        return "does not hold"
    return "holds" if all(each.low > 0 for each in estimates) else "inconclusive"


def _convergence(table: Table) -> Iterator[Claim]:
    algorithm = table.algorithms.index(_NOMA)
    values = histories(table, 0, algorithm, table.status[0, :, algorithm] == "feasible")
    rising = np.asarray((values[1:] >= values[:-1] * (1 - TOLERANCE)).all(axis=0))
    share = share_of(int(rising.sum()), len(rising)).text(".1%")
    yield Claim(
        "IASPO's efficiency never falls from one iteration to the next",
        f"true of {rising.sum()} of {len(rising)} feasible drops: {share}",
        "inconclusive" if not len(rising) else "holds" if rising.all() else "does not hold",
    )
    needed = 1.0 + np.argmax(values >= values[-1] * (1 - NEAR_FINAL), axis=0)
    yield Claim(
        f"IASPO converges quickly (our reading: within {NEAR_FINAL:.0%} of its final value in "
        f"fewer than {QUICK_ITERATIONS} iterations on average)",
        f"mean iterations needed: {mean_of(needed, least=1).text('.1f')}",
        above_zero([mean_of(QUICK_ITERATIONS - needed)]),
    )


def _rankings(users: Table, uavs: Table, common: bool) -> Iterator[Claim]:
    places = [(table, index) for table in (users, uavs) for index in range(len(table.points))]
    exception = users, users.points.index(_EXCEPTION)
    others = [place for place in places if place != exception]
    yield _beats(_NOMA, _ASOO, "at every point", places, common)
    yield _beats(_NOMA, _FDMA, "at every point but 6 users", others, common)
    yield _beats(_FDMA, _NOMA, "at 6 users and 4 UAVs", [exception], common)


def _beats(
    winner: str, loser: str, where: str, places: list[tuple[Table, int]], common: bool
) -> Claim:
    differences, evidence = [], []
    for table, point in places:
        first, second = (each[0] for each in _efficiencies(table, [winner, loser], [point], common))
        differences.append(mean_of(first - second))
        ((name, value),) = table.points[point].items()
        gain = gain_of(first, second).text("+.1%")
        evidence.append(
            f"{differences[-1].text('+.1f', ' Mbit/J')} or {gain}, at {value} {_UNITS[name]}s"
        )
    # Show the point that decides the verdict.
    verdict = above_zero(differences)
    ends = [each.high if verdict == "does not hold" else each.low for each in differences]
    weakest = int(
        np.argmin(np.nan_to_num(ends, nan=np.inf if verdict == "does not hold" else -np.inf))
    )
    lead = "weakest lead" if len(places) > 1 else "lead"
    return Claim(
        f"{_label(winner)} beats {_label(loser)} {where}", f"{lead}: {evidence[weakest]}", verdict
    )


def _trend(table: Table, algorithm: str, sign: int, common: bool) -> Claim:
    (values,) = _efficiencies(table, [algorithm], range(len(table.points)), common)
    slopes, unit = _slopes(table, values), _UNITS[next(iter(table.study.vary))]
    return Claim(
        f"{_label(algorithm)} {'rises' if sign > 0 else 'falls'} as {unit}s are added",
        f"fitted slope: {mean_of(slopes).text('+.1f', f' Mbit/J for each {unit}')}",
        above_zero([mean_of(sign * slopes)]),
    )


def _holds_up(table: Table, other: str, common: bool) -> Claim:
    pair = _efficiencies(table, [_NOMA, other], range(len(table.points)), common)
    ours, theirs = (_relative_slopes(table, values) for values in pair)
    lead = mean_of(ours - theirs)
    slopes = " against ".join(f"{mean_of(each).value:+.1%}" for each in (ours, theirs))
    return Claim(
        f"IASPO holds up better than {_label(other)} as users are added",
        f"change for each added user: {slopes}; difference {lead.text('+.1%')}",
        above_zero([lead]),
    )


def _efficiencies(table: Table, names: list[str], points: Sequence[int], common: bool) -> Floats:
    """[algorithm, point, drop], over the drops that count."""
    chosen = np.ix_(points, range(table.study.drops), [table.algorithms.index(n) for n in names])
    counts = (table.status[chosen] == "feasible").all(axis=(0, 2)) | (not common)
    return np.moveaxis(table.efficiency[chosen][:, counts], 2, 0)


def _slopes(table: Table, values: Floats) -> Floats:
    """[drop]: least-squares slopes. A drop keeps its first users and UAVs from point to point."""
    (sizes,) = table.study.vary.values()
    centred = np.array(sizes) - np.mean(sizes)
    return np.asarray(centred @ values / (centred @ centred))


def _relative_slopes(table: Table, values: Floats) -> Floats:
    """[drop]: values whose mean is slope over level, and whose spread is its linearised error."""
    slopes, levels = _slopes(table, values), values.mean(axis=0)
    if not levels.any():
        return np.full(len(levels), np.nan)
    ratio = slopes.mean() / levels.mean()
    return np.asarray(ratio + (slopes - ratio * levels) / levels.mean())


def _label(algorithm: str) -> str:
    return ALGORITHMS[algorithm].label
