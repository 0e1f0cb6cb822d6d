"""The points of several sheets or layers, as one set."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from uavnoma.errors import InputError, Message
from uavnoma.formats.cells import quoted
from uavnoma.formats.points.options import SETTINGS, SHEET
from uavnoma.formats.points.point_set import Points, SkippedRow
from uavnoma.formats.points.sources.table import refuse_oversize
from uavnoma.wording import listed


def combined(sheets: Mapping[str, Points]) -> Points:
    """Each sheet's points in turn. Whatever concerns one sheet is said with its name."""
    parts = {f"sheet {quoted(name)}": points for name, points in sheets.items()}
    every = list(parts.values())
    refuse_oversize(sum(map(len, every)))
    local = [name for name, points in parts.items() if not points.geographic]
    if 0 < len(local) < len(parts):
        raise InputError(
            f"{listed(local)} is in metres from an unknown zero, but the rest is placed on the "
            "Earth; give all in one form, or choose fewer with ",
            SHEET,
        )
    readings = {name: points._reading for name, points in parts.items()}
    warnings = [Message(f"{name}: ", w) for name, each in readings.items() for w in each.warnings]
    settings = {}
    for field, spec in SETTINGS[every[0].kind].items():
        without = [name for name, points in parts.items() if field not in points.settings]
        if len(without) < len(parts):
            columns = [points.settings.get(field, np.full(len(points), np.nan)) for points in every]
            settings[field] = np.concatenate(columns)
            if without:
                warnings.append(Message(spec.ref(), f" takes its default in {listed(without)}"))
    powers = {p._reading.transmit_power for p in every if "max_power_dbm" in p.settings}
    if len(powers) > 1:
        raise InputError("some sheets give transmit powers and others power limits; give one sort")
    swaps = {each.swapped for each in readings.values()}
    reading = replace(
        every[0]._reading,
        description="; and ".join(each.description for each in readings.values()),
        notes=tuple(f"{name}: {note}" for name, each in readings.items() for note in each.notes),
        warnings=tuple(warnings),
        swapped=swaps.pop() if len(swaps) == 1 else None,
        transmit_power=any(powers),
    )
    return replace(
        every[0],
        positions=np.concatenate([points.positions for points in every]),
        names=tuple(name for points in every for name in points.names),
        settings=settings,
        rows=np.concatenate([points.rows for points in every]),
        columns={role: h for points in every[::-1] for role, h in points.columns.items()},
        skipped=tuple(
            SkippedRow(row, Message(f"in {name}, ", reason))
            for name, points in parts.items()
            for row, reason in points.skipped
        ),
        _reading=reading,
    )
