"""A study's tables as CSV."""

import pandas as pd

from uavnoma.formats.cells import spreadsheet_text

_USERS_TEXT = ("algorithm", "baseline", "note")


def csv_text(table: pd.DataFrame, *, semicolons: bool = False) -> str:
    """Numbers in full, unknown ones empty, and no text that a spreadsheet would run."""
    safe = {name: table[name].map(spreadsheet_text) for name in _USERS_TEXT if name in table}
    marks = {"sep": ";", "decimal": ","} if semicolons else {}
    return str(table.assign(**safe).to_csv(index=False, lineterminator="\n", **marks))
